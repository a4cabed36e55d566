"""Experiments: plans that the acquisition daemon carries out by itself."""
