"""A simulator of the user's own: a Python function or any program, named in a problem file."""
