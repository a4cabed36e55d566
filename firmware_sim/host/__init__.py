"""The simulated Raspberry Pi: its pins, buses, clock and processes."""
