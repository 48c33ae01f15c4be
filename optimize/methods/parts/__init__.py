"""What a few methods share, and nothing else needs."""
