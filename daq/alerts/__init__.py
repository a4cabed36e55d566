"""Telling people what the rig needs. docs/alerts.md describes the result."""
