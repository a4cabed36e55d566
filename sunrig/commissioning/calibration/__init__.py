"""Fitting calibrations to typed points or logged readings."""
