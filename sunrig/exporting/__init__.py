"""Stored readings as a table, for other programs."""
