"""Runs the simulator's plant without the daemons, for expected output, fits and yields."""
