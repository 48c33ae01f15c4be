"""What several methods share, and nothing else needs."""
