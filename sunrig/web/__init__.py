"""The dashboard and its API. It reads the store and sends commands, and uses no hardware."""
