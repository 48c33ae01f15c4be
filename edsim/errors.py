"""The errors that edsim raises."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from optimize.errors import ProblemError, SimulatorError, StudyError
from surrogate.errors import SurrogateError

if TYPE_CHECKING:
    import pandas as pd


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class WaitingError(InputError):
    """A study cannot go on until these `runs`, of the round with this `number`, have results.

    `notes` say how the results so far were read.
    """

    def __init__(
        self,
        message: str,
        runs: "pd.DataFrame",
        tables: list[Path],
        number: int,
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__(message)
        self.notes = list(notes)
        self.runs, self.tables, self.number = runs, tables, number


class EngineMismatchError(RuntimeError):
    """The compiled engine and the SimPy model disagree, so no result can be trusted."""


BAD_INPUT = (InputError, ProblemError, StudyError, SurrogateError)
FAILURES = (EngineMismatchError, SimulatorError, OSError)


def require_within(name: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(f"{name}: {value:,} is out of range. Give {low:,} to {high:,}.")
