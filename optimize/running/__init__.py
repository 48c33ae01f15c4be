"""Where and how often simulations run: the evaluator, its budget, the store and the workers."""
