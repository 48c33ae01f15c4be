"""The steps of training a surrogate, on a study or on a table."""
