"""Copies the store to InfluxDB."""
