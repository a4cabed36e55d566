"""Finds what is connected, for `sunrig probe`."""
