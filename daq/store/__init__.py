"""The SQLite store, which holds the primary copy of all data."""
