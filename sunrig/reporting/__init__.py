"""Presents a report as HTML, as plots, as JSON and on the terminal."""
