"""edsim on other people's models, places and logs, and against other methods."""
