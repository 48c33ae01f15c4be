"""Reading users' tables, and fitting a scenario to a log of visits or calls."""
