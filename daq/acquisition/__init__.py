"""The acquisition daemon: it scans the devices, runs the cooling and records the scans."""
