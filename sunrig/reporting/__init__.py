"""The findings as a page, as plots, as JSON and on the terminal."""
