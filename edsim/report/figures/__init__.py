"""Matplotlib figures, for notebooks and exports."""
