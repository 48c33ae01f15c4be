"""The papers' results, trials and benchmarks. Run each with `python -m experiments.NAME`."""

from pathlib import Path

# So that a script is found by its name alone, whichever folder holds it.
_GROUPS = ("papers", "rome", "speed", "trials", "upkeep")
__path__ += [str(Path(__file__).with_name(group)) for group in _GROUPS]
