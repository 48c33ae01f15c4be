"""From a table in any of three shapes to a log of visits."""
