"""A result as Jupyter shows it."""
