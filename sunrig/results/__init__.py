"""The results of a period: measured figures, beside the model's, and experiments."""
