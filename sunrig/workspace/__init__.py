"""One rig file and its data folder, as the commands and the dashboard use them."""
