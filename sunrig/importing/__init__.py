"""From other people's files to the store: read, map, check, stage, and only then write."""
