"""The ambulance service's quantities and groups, and the measures that are made of them."""
