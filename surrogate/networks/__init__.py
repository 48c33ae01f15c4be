"""The PyTorch modules inside a surrogate."""
