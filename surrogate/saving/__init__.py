"""A surrogate's two files, and what is written in them."""
