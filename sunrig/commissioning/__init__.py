"""Bringing a rig into service: probing, checks, calibration and alignment."""
