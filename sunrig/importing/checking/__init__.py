"""The live quality control on arrays, and the checks that need a whole file."""
