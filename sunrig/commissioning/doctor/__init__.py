"""Checks of the computer that a rig runs on. They only look, so daemons can run meanwhile."""
