"""Calculates results and their uncertainties from stored readings (see docs/reports.md)."""
