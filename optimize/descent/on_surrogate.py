"""A released path to `optimize.guided.descent`."""

from optimize.guided.descent import *  # noqa: F403
