"""The default method: sample, train a network, descend its gradient, and sample where that led."""

from optimize.methods.adaptive.loop import enough, search

__all__ = ["enough", "search"]
