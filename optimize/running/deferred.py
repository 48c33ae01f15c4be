"""A simulator that cannot be called: someone else runs it, and its results are put in the store.

A search stops at the first batch that the store cannot answer, and is replayed once it can.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem import Problem, Purpose, Seed


@dataclass(frozen=True)
class Deferred:
    """`refusal` is for whoever would call it."""

    refusal: str
    releases_gil: bool = True

    @property
    def batch_size(self) -> int:
        """This is asked before any task is made, so the refusal is never stored as a failure."""
        raise ProblemError(self.refusal)

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        raise ProblemError(self.refusal)


def is_deferred(problem: Problem) -> bool:
    return isinstance(problem.simulator, Deferred)


class Wanted(NamedTuple):
    """One replication, of the plan that has this number in the store."""

    purpose: Purpose
    plan: int
    replication: int


class ResultsWanted(BaseException):
    """No method's `except Exception` may catch this."""

    def __init__(self, wanted: Sequence[Wanted]) -> None:
        super().__init__(f"{len(wanted)} replications are not in the store.")
        self.wanted = wanted
