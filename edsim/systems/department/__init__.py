"""The emergency department: one general model, driven by a scenario, in two engines."""
