"""The stages as tables that compiled code can read. They depend on neither plan nor seed.

Patients who need the same resources with the same priority stand in one line, first come first
served, so only the first in each line can be next. Lines that compete for resources form a group.

The commonest cases have fast paths. A line is `plain` if it can start as soon as its one resource
has a free server. A group is `simple`, with its lines and stages, if each of those stages seizes
one server and does nothing else. It then has one resource, and a line for each rank, in order.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np

from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import (
    NONE,
    Claim,
    Need,
    Stage,
    competing_groups,
    kept_resources,
)
from edsim.systems.department.spec.timeline import Timeline
from optimize.arrays import Ints, Mask, Rows

NO_PROMOTION = 1 << 40  # seconds


def _row_type(names: str, *, unsigned: str = "", floats: str = "") -> np.dtype[np.void]:
    """Fields are integers by default. Numba indexes faster with an unsigned one."""
    kinds = dict.fromkeys(unsigned.split(), "u4") | dict.fromkeys(floats.split(), "f8")
    return np.dtype([(name, kinds.get(name, "i8")) for name in names.split()], align=True)


# A pair of `x` and `x_end` is a range of rows in another table.
STAGE = _row_type(
    "line group class resource claims claims_end frees frees_end diverts ends_stay simple hurry",
    unsigned="group diverts simple",
    floats="hurry",
)
# `last` marks the last of a need's alternatives.
CLAIM = _row_type("resource amount kept doctor last", unsigned="resource")
LINE = _row_type(
    "claims claims_end rank after promoted_rank resource plain simple",
    unsigned="resource plain simple",
)
# `held_column` numbers the resources that can be kept.
RESOURCE = _row_type("group closing_rule held_column bulk bulk_end")
# A bulk claim takes several servers or reserves one, and so can hold up other lines.
BULK = _row_type("line amount reserves")


class _Line(NamedTuple):
    """What the stages that share a line have in common. Lines are numbered in this order."""

    group: int
    needs: tuple[Need, ...]
    rank: int
    promotion: tuple[int, int]
    reserves: bool


class Tables(NamedTuple):
    stages: Rows
    claims: Rows  # what stages seize, and what they release
    lines: Rows
    resources: Rows
    bulk: Rows
    groups: Ints  # each one's first line, and then the number of lines
    times: Ints  # this and the next are the timeline's
    columns: Ints

    @classmethod
    def of(
        cls, stages: Sequence[Stage], doctor: Mask, closing_rule: Ints, timeline: Timeline
    ) -> Self:
        group = competing_groups(stages, len(doctor))
        own_lines = [
            _Line(group[s.resource], s.needs, s.rank, s.promotion or (NO_PROMOTION, 0), s.reserves)
            for s in stages
        ]
        order = sorted({line for line in own_lines if line.needs})
        numbers = {line: number for number, line in enumerate(order)}
        bulk = _bulk_claims(order)
        in_bulk = [resource for resource, *_ in bulk]
        complex_groups = {group[s.resource] for s in stages if s.needs and not _only_seizes_one(s)}

        claims: list[tuple[int, ...]] = []
        rows, lines = [], np.zeros(len(order), LINE)
        for stage, line in zip(stages, own_lines, strict=True):
            first = len(claims)
            for need in stage.needs:
                claims += [(*claim, doctor[claim.resource], claim == need[-1]) for claim in need]
            seizes = first, len(claims)
            claims += [(resource, amount, 0, 0, 0) for resource, amount in stage.frees.items()]
            frees = seizes[1], len(claims)
            plain = len(stage.claims) == 1 and stage.resource not in in_bulk
            simple = plain and line.group not in complex_groups
            number = numbers.get(line, NONE)
            if number != NONE:
                lines[number] = (*seizes, line.rank, *line.promotion, stage.resource, plain, simple)
            where = number, line.group, stage.patient_class, stage.resource
            rules = stage.if_closed != NONE, stage.ends_stay, simple, stage.hurry
            rows.append((*where, *seizes, *frees, *rules))

        edges = np.searchsorted(in_bulk, np.arange(len(doctor) + 1))
        kept = sorted(kept_resources(stages))
        columns = [kept.index(each) if each in kept else NONE for each in range(len(doctor))]
        resources = list(zip(group, closing_rule, columns, edges[:-1], edges[1:], strict=True))
        return cls(
            np.array(rows, STAGE),
            np.array(claims, CLAIM),
            lines,
            np.array(resources, RESOURCE),
            np.array([claim[1:] for claim in bulk], BULK),
            np.searchsorted([line.group for line in order], np.arange(max(group) + 2)),
            timeline.times,
            timeline.columns,
        )


_MADE: WeakKeyDictionary[Layout, Tables] = WeakKeyDictionary()


def tables_of(layout: Layout) -> Tables:
    """A layout's tables, which are made once. The compiled measures read them too."""
    if layout not in _MADE:
        _MADE[layout] = Tables.of(
            layout.stages, layout.doctor, layout.closing_rule, layout.timeline
        )
    return _MADE[layout]


def _only_seizes_one(stage: Stage) -> bool:
    more = stage.frees or stage.promotion or stage.ends_stay or stage.hurry
    return stage.claims == [Claim(stage.resource)] and not more


def _bulk_claims(lines: Sequence[_Line]) -> list[tuple[int, int, int, bool]]:
    """Each one's resource and then its row of BULK, in the order of the resources."""
    found = []
    for number, line in enumerate(lines):
        for claim in chain(*line.needs):
            if claim.amount > 1 or line.reserves:
                found.append((claim.resource, number, claim.amount, line.reserves))
    return sorted(found)
