"""The physics of the rig. Tests judge the controller by its true values."""
