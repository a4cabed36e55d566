"""The plant without the daemons: what a rig should have given, and what it would give."""
