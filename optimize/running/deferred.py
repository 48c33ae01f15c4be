"""A simulator that cannot be called: someone else runs it, and its results are put in the store.

A search stops at the first batch that the store cannot answer, and is replayed once it can.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem import Problem, Purpose, Seed
from optimize.running.store import Store

INHERITED = "inherited_rounds"  # a note in the store: for each round, a list of `PendingRun`


@dataclass(frozen=True)
class Deferred:
    """The simulator of a study that is run by hand. Calling it raises the message `refusal`."""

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


class PendingRun(NamedTuple):
    """One replication, of the plan that has this number in the store."""

    purpose: Purpose
    plan: int
    replication: int


class ResultsWanted(BaseException):
    """Stops a search that needs results. No method's `except Exception` may catch it."""

    def __init__(self, wanted: Sequence[PendingRun]) -> None:
        super().__init__(f"{len(wanted)} replications are not in the store.")
        self.wanted = wanted


class Round(NamedTuple):
    """Runs that were sent out together, as blocks of plans with their replication numbers."""

    purpose: Purpose
    blocks: list[tuple[Floats, range]]


def inherited_rounds(store: Store) -> list[Round]:
    """The rounds that were sent out by an earlier release, whose search took another path."""
    rounds = []
    for wanted in store.note(INHERITED, []):
        plans: dict[int, list[int]] = {}  # by replication
        for _, plan, replication in wanted:
            plans.setdefault(replication, []).append(plan)
        blocks = []
        for alike, group in groupby(sorted(plans), plans.__getitem__):
            numbers = list(group)
            table = np.array([store.plan(plan) for plan in alike])
            blocks.append((table, range(numbers[0], numbers[-1] + 1)))
        rounds.append(Round(Purpose(wanted[0][0]), blocks))
    return rounds
