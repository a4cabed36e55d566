"""Twins: devices as their data sheets describe them."""
