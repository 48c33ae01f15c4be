"""Zones and travel times from the user's own tables."""
