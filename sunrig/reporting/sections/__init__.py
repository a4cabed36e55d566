"""Each function yields the parts of one section of the HTML report, or none if it is empty."""
