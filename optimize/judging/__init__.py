"""Whether an answer is good: intervals, validation, selection, scoring and slopes."""
