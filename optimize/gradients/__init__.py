"""Gradients of noisy functions from their values alone."""
