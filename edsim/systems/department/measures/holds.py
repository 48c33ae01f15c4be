"""When each unit's places are held, which shows how fast the department fills from empty."""

from collections.abc import Sequence

import numpy as np

from edsim.systems.cold_start import Holds
from edsim.systems.department.replication.journeys import Replication
from edsim.time_units import HOUR_SECONDS
from optimize.arrays import Floats, Ints


def holds_of(run: Replication, names: Sequence[str], *, unqueued: bool) -> list[Holds]:
    """Those of each unit, and if there is one more name, the patients' whole stays."""
    (steps, holds), units, rows = run.visited, run.layout.units, run.record.patients
    patients = steps["patient"][holds["step"]]
    taken, freed = (_hours(run, patients, holds[end], unqueued) for end in ("start", "end"))
    found = []
    for number, unit in enumerate(units):
        own = holds["unit"] == number
        found.append(Holds(names[number], taken[own], freed[own], ("units", unit)))
    for name in names[len(units) :]:
        everyone = np.arange(len(rows))
        came, left = (_hours(run, everyone, rows[e], unqueued) for e in ("arrival", "departure"))
        found.append(Holds(name, came, left))
    return found


def _hours(run: Replication, patients: Ints, times: Ints, unqueued: bool) -> Floats:
    """From the run's start; or from each patient's arrival, less their waits until then."""
    if not unqueued:
        return np.asarray((times - run.layout.clock.start) / HOUR_SECONDS)
    steps, span = run.visited[0], np.int64(run.layout.clock.stop + 1)
    # Steps are in the order of patients and then of time, so one key sorts them.
    keys, firsts = steps["patient"] * span + steps["start"], patients * span
    waited = np.append(0, (steps["start"] - steps["joined"]).cumsum(dtype=np.int64))
    waits = waited[keys.searchsorted(firsts + times, "right")] - waited[keys.searchsorted(firsts)]
    return np.asarray((times - run.draws.arrival[patients] - waits).clip(0) / HOUR_SECONDS)
