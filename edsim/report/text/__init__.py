"""Numbers, phrases and tables of text."""
