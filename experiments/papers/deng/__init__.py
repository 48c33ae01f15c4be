"""Deng's thesis (Wisconsin 2007): its test problems, its tables, and the ambulance bases."""
