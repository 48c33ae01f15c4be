"""What can be simulated. Each system has a `spec` of keys, and a `system` that plans see."""
