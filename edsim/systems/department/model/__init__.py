"""The model of record, in SimPy."""
