"""The default method: sample, train a network, descend its gradient, and sample where that led."""

from optimize.methods.adaptive.loop import search, sufficient_budget

__all__ = ["search", "sufficient_budget"]
