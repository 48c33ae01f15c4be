"""A simulator that edsim cannot call: its runs go out in tables, and their results come back."""
