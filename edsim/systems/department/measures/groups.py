"""Groups of patients, by class and unit, and who can be in them.

A patient counts under the class and the unit of their first visit with a doctor. One who is never
seen counts under the last queue that they joined.
"""

from collections.abc import Sequence

import numpy as np

from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import NONE
from edsim.systems.measures import Group
from optimize.arrays import Mask


def among(layout: Layout, classes: Sequence[str] = (), unit: str | None = None) -> Mask:
    """The cells (class, unit) of those classes in that unit. A last unit stands for none."""
    rows = [not classes or name in classes for name in layout.classes]
    columns = [unit is None or name == unit for name in [*layout.units, None]]
    return np.outer(rows, columns)


def patients(layout: Layout, classes: Sequence[str] = (), unit: str | None = None) -> Group:
    cells = np.flatnonzero(among(layout, classes, unit))
    return Group(tuple(cells.tolist()), ", ".join([*classes, *([unit] if unit else [])]))


def steps(layout: Layout, unit: str | None = None) -> Group:
    """The steps that queue for a unit, or for any."""
    return Group((layout.units.index(unit) if unit else len(layout.units),), unit or "")


def entries(layout: Layout) -> list[int]:
    """The stages at which some share of a stream begins."""
    found = [stream.entries[stream.shares.any(axis=0)] for stream in layout.streams]
    return sorted(set(np.concatenate(found).tolist()) - {NONE})


def counted_under(layout: Layout) -> tuple[Mask, Mask]:
    """The cells in which patients who finish can be counted, and those in which anyone can."""
    finished, anyone = np.zeros((2, len(layout.classes), len(layout.units) + 1), bool)
    fresh = [(entry, (layout.stages[entry].patient_class, NONE)) for entry in entries(layout)]
    met = set(fresh)
    while fresh:  # each entry is a stage that an unseen patient reaches, and their cell
        number, cell = fresh.pop()
        if number == NONE:
            finished[cell] = True
            continue
        stage = layout.stages[number]
        queued = (stage.patient_class, stage.resource) if stage.needs else cell
        anyone[cell] = anyone[queued] = True
        for claim in stage.claims:
            finished[stage.patient_class, claim.resource] |= layout.doctor[claim.resource]
        ways = {(stage.if_closed, each) for each in (cell, queued) if stage.if_closed != NONE}
        if not any(all(layout.doctor[claim.resource] for claim in need) for need in stage.needs):
            ways |= {(to, queued) for to, share in stage.onward.items() if share}
        fresh += ways - met
        met |= ways
    return finished, anyone | finished
