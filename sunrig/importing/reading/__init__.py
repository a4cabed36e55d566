"""Reads a file of any kind into a FileTable: its columns, and its rows with times in UTC."""
