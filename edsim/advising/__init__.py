"""Advice on the run itself: its replications and its warm-up."""
