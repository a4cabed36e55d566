"""The flags and computed channels of a live scan, and the checks that need a whole file."""
