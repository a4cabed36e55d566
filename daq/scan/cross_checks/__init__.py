"""Checks of live readings against each other and against physics."""
