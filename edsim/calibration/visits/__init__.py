"""From a hospital's visit log to a checked department."""
