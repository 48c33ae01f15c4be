"""From a call log, or a table of weighted points, to an ambulance scenario."""
