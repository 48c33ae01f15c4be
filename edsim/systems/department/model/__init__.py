"""The reference model, in SimPy. The compiled engine is tested against it."""
