"""A module for each screen. Each has a function `show`."""
