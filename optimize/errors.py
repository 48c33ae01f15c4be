"""The package's errors, divided by what has to be changed to cure them."""

from collections.abc import Iterable
from difflib import get_close_matches


class ProblemError(ValueError):
    """The problem is wrongly stated, or the chosen method cannot handle it."""


class StudyError(ValueError):
    """A study cannot be opened, or does not belong to this run."""


class SimulatorError(RuntimeError):
    """The simulator fails so often that the search has nothing to work with."""


class OverBudgetError(RuntimeError):
    """A method asked for more replications than are left. None of them was run."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a mistyped name: the nearest right one, or else the choices."""
    by_lower = {name.lower(): name for name in known}
    if nearest := get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    if not by_lower:
        return "Remove it: there are none to choose from."
    names = list(by_lower.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"
