"""The page for planners: read what was entered, call one job, and show the report's own words."""
