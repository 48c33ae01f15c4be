"""Fitting by simulation what a log does not hold."""
