"""The department's quantities and groups, and the measures that are made of them."""
