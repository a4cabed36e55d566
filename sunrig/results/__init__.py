"""The results of a period: measured and expected performance, and experiments."""
