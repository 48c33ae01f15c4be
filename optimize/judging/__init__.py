"""Output analysis: intervals, validation, ranking and selection, and the scoring of methods."""
