"""Each module gives the parts of one section of the page, or none if there is nothing to say."""
