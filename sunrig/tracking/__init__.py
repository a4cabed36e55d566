"""Aligning the tracker from its sweeps, and comparing ways of tracking."""
