"""Finding what is connected, for `sunrig probe`."""
