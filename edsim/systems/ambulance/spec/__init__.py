"""What a scenario says: its keys, checked and laid out as numbers, and what a plan decides."""
