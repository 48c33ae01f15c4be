"""A released path to `optimize.running.scalar`."""

from optimize.running.scalar import *  # noqa: F403
