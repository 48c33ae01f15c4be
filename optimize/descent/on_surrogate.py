"""A released path to `optimize.methods.surrogate_descent`."""

from optimize.methods.surrogate_descent import *  # noqa: F403
