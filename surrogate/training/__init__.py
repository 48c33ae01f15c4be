"""Training: the loss, the loop, the kinds of network that it fits, and hyperparameter search."""
