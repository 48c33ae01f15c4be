"""A scenario's simulated patients, as the visits of a log."""

from collections.abc import Sequence
from math import ceil
from typing import cast

import numpy as np

from edsim.calibration.visits.log import Visits
from edsim.loading import parse_scenario
from edsim.systems.department.measures.patients import waits_and_stays
from edsim.systems.department.record import LEFT_UNSEEN
from edsim.systems.department.spec.layout import Clock
from edsim.systems.department.system import Department
from edsim.time_units import DAY_SECONDS, HOUR_SECONDS, MINUTE_SECONDS
from optimize.arrays import Floats, Mask, Rows
from optimize.problem.seeds import Purpose, seeds

PATIENTS, MOST_REPLICATIONS = 400_000, 200


def department_of(text: str) -> Department:
    return cast(Department, parse_scenario(text).system)


def simulated_visits(text: str, seed: int) -> tuple[Visits, float]:
    """With the scenario run as any user would run it. Also the days that they cover."""
    department = department_of(text)
    clock, today = department.layout.clock, department.decisions.today
    count = min(ceil(PATIENTS / department.layout.expected_patients), MOST_REPLICATIONS)
    runs = [
        department.runner.record(today, each, "compiled").patients
        for each in seeds(seed, Purpose.VALIDATION, count)
    ]
    days = count * (clock.measure_to - clock.measure_from) / DAY_SECONDS
    return measured_visits(runs, clock), days


def measured_visits(runs: Sequence[Rows], clock: Clock) -> Visits:
    """The runs' measured weeks, end to end."""
    begin, end = clock.measure_from, clock.measure_to
    runs = [rows[(rows["arrival"] >= begin) & (rows["arrival"] < end)] for rows in runs]
    offsets = np.arange(len(runs)) * (end - begin) / HOUR_SECONDS
    hours = [rows["arrival"] / HOUR_SECONDS + offsets[n] for n, rows in enumerate(runs)]
    rows = np.concatenate(runs)
    classes, units = (rows[name].astype(np.int64) for name in ("class", "unit"))
    nobody, unknown = np.zeros(len(rows), bool), np.full(len(rows), np.nan)
    return Visits(np.concatenate(hours), classes, units, *outcomes(rows), nobody, unknown)


def outcomes(rows: Rows) -> tuple[Floats, Mask, Floats]:
    """Each patient's wait, whether they left unseen, and their stay."""
    wait, stay = waits_and_stays(rows)
    return wait / MINUTE_SECONDS, rows["outcome"] == LEFT_UNSEEN, stay / MINUTE_SECONDS
