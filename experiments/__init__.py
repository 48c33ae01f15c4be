"""Scripts that reproduce the papers, and benchmarks. Run each with `python -m`."""
