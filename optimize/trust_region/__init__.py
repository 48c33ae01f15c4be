"""Quadratic models in a trust region, within bounds."""
