"""The caller's data: checked arrays, named inputs, and splits into training and test rows."""
