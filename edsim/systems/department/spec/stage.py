"""A step with numbers in place of names: what it seizes, keeps and releases, and where it leads.

To the engines, each of a scenario's units is a resource with the same number. Its rooms or staff on
duty are the resource's capacity, and each one of them is a server.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil
from typing import NamedTuple

from edsim.scenario.durations import Duration

NONE = -1  # no step (the patient leaves), no resource, or no time
ALL_HELD = 1 << 30  # as an amount, all that the patient holds


class Claim(NamedTuple):
    """An amount of one resource, and how much of it the patient keeps after the step."""

    resource: int
    amount: int = 1
    kept: int = 0


Need = tuple[Claim, ...]
"""Alternative claims. Any one of them will do, and the first is preferred."""


@dataclass(frozen=True)
class Stage:
    """Stages are numbered in the order that patients follow. One that leads back closes a loop."""

    name: str
    patient_class: int
    needs: tuple[Need, ...] = ()
    resource: int = NONE  # its main one: the first with a doctor, or else the first
    rank: int = 0  # 0 is served first
    minutes: Duration | None = None
    onward: dict[int, float] = field(default_factory=lambda: {NONE: 1.0})  # probabilities
    if_closed: int = NONE
    frees: dict[int, int] = field(default_factory=dict)  # at most so much, by resource
    free_after: Duration | None = None
    promotion: tuple[int, int] | None = None  # after so many seconds in the queue, this rank
    ends_stay: bool = False
    reserves: bool = False  # whether servers are held back for the first who waits
    hurry: float = 0.0  # see `hurried`

    @cached_property
    def claims(self) -> list[Claim]:
        return [claim for need in self.needs for claim in need]

    @property
    def leads_to(self) -> list[int]:
        return [stage for stage in [*self.onward, self.if_closed] if stage != NONE]

    @property
    def key(self) -> str:
        """Its key in the scenario file."""
        return f"classes.{self.name.replace('.', '.steps.', 1)}"


def hurried(seconds: int, hurry: float, waiting: int, capacity: int) -> int:
    """The length of a step that begins while so many others wait for a resource of that capacity.

    This is Conway and Maxwell's state-dependent service rate, and `hurry` is their exponent.
    """
    speed: float = (1 + waiting / max(capacity, 1)) ** hurry
    return ceil(seconds / speed)


def reachable(stages: list[Stage], starts: list[int]) -> set[int]:
    found, fresh = set(starts), list(starts)
    while fresh:
        onward = set(stages[fresh.pop()].leads_to) - found
        found |= onward
        fresh += onward
    return found


def kept_resources(stages: Sequence[Stage]) -> set[int]:
    return {claim.resource for stage in stages for claim in stage.claims if claim.kept}


def competing_groups(stages: Sequence[Stage], resources: int) -> list[int]:
    """The number of each resource's group, within which patients compete.

    Resources share a group if some step needs them together, or as alternatives. Who is served in
    one group does not depend on any other.
    """
    group = list(range(resources))
    for stage in stages:
        joined = {group[claim.resource] for claim in stage.claims}
        if len(joined) > 1:
            group = [min(joined) if each in joined else each for each in group]
    return [sorted(set(group)).index(each) for each in group]
