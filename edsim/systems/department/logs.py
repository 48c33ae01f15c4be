"""One replication as tables for people: a row for each patient, each step, or each place held.

Patients are numbered from 1 at the first who is measured, in all three.
"""

from heapq import heappop, heappush
from typing import TYPE_CHECKING

import numpy as np

from edsim.systems.department.journeys import Replication
from edsim.systems.department.record import FATES, OUTCOMES, STARTED, UNFINISHED, Rows
from edsim.systems.department.stage import NONE
from optimize.arrays import Ints, Mask

if TYPE_CHECKING:
    import pandas as pd


def patient_log(run: Replication) -> "pd.DataFrame":
    """Of the measured patients."""
    layout, patients = run.layout, run.record.patients[run.measured]
    return _frame(
        {
            "patient": np.arange(1, len(patients) + 1),
            "class": np.array(layout.classes)[patients["class"]],
            "unit": np.array([*layout.units, ""])[patients["unit"]],
            "arrival": _dates(run, patients["arrival"]),
            "seen": _dates(run, patients["seen"], patients["seen"] != NONE),
            "departure": _dates(run, patients["departure"], patients["outcome"] != UNFINISHED),
            "outcome": np.array(OUTCOMES)[patients["outcome"]],
        }
    )


def step_log(run: Replication) -> "pd.DataFrame":
    """Of all patients: those of the warm-up have numbers up to 0.

    `end` is that of the step, or of the wait if the step never began. `units` are those taken,
    or waited for.
    """
    steps, layout = run.steps, run.layout
    started = steps["fate"] == STARTED
    units = [
        ", ".join(
            layout.units[c.unit] for n, c in enumerate(layout.stages[s].claims) if bits >> n & 1
        )
        for s, bits in steps[["stage", "units"]].tolist()
    ]
    return _frame(
        _whose(run, steps)
        | {
            "units": np.array(units, dtype=str),
            "queued": _dates(run, steps["joined"]),
            "start": _dates(run, steps["start"], started),
            "end": _dates(run, steps["start"] + steps["seconds"] * started),
            "outcome": np.array(FATES)[steps["fate"]],
        }
    )


def place_log(run: Replication) -> "pd.DataFrame":
    """`step` took the place, and `event` is its row in the log of steps."""
    holds = run.holds
    return _frame(
        _whose(run, run.steps[holds["step"]])
        | {
            "event": holds["step"],
            "unit": np.array(run.layout.units)[holds["unit"]],
            "place": _numbered(holds, len(run.layout.units)),
            "start": _dates(run, holds["start"]),
            "end": _dates(run, holds["end"]),
        }
    )


def _numbered(holds: Rows, units: int) -> Ints:
    """A unit's places are alike, so the model has no numbers. Give each hold the lowest free."""
    numbers = np.zeros(len(holds), np.int64)
    for unit in range(units):
        busy: list[tuple[int, int]] = []
        free: list[int] = []
        own = np.flatnonzero(holds["unit"] == unit)
        for row in own[np.argsort(holds["start"][own], kind="stable")]:
            while busy and busy[0][0] <= holds["start"][row]:
                heappush(free, heappop(busy)[1])
            numbers[row] = heappop(free) if free else len(busy) + 1
            heappush(busy, (holds["end"][row], numbers[row]))
    return numbers


def _whose(run: Replication, steps: Rows) -> dict[str, Rows]:
    layout = run.layout
    classes = [layout.classes[stage.patient_class] for stage in layout.stages]
    return {
        "patient": steps["patient"] + 1 - run.measured.start,
        "class": np.array(classes)[steps["stage"]],
        "step": np.array(layout.step_names)[steps["stage"]],
    }


def _dates(run: Replication, seconds: Rows, known: Mask | bool = True) -> Rows:
    """What has not happened when the run stops has no date."""
    dates = np.datetime64(run.layout.monday, "s") + seconds.astype("timedelta64[s]")
    return np.where(known & (seconds < run.layout.clock.stop), dates, np.datetime64("NaT", "s"))


def _frame(columns: dict[str, Rows]) -> "pd.DataFrame":
    import pandas as pd  # slow to load, and most runs write no log

    return pd.DataFrame(columns)
