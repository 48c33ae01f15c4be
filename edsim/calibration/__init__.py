"""A log of visits or calls comes in, and a scenario goes out."""
