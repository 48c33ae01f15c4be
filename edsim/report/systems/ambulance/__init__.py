"""An ambulance service in the report: its view, its map and its sentences."""
