"""Measure, cool, record and stream. Private: the command line is the public surface."""

__version__ = "0.1.0"
