"""A department in the report: its view, its rosters, where a stay goes, and its sentences."""
