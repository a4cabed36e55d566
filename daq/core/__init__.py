"""The plain types that every other folder uses: readings, units, channels and errors."""
