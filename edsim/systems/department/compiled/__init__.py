"""The compiled engine, in Numba. It turns the same draws into the same record as `model` does."""
