"""The page and its API. This process reads the store and asks the daemons; it has no hardware."""
