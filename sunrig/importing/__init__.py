"""Imports files into the store: read, map, check, stage, and only then write."""
