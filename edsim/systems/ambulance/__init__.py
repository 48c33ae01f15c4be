"""The ambulance service: one general model, driven by a scenario, in two engines."""
