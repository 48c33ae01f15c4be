"""Descent from parts: an oracle gives gradients, proposers suggest steps, and a rule takes one."""
