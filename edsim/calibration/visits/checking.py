"""Observed against simulated, with the scenario run as any user would run it."""

from collections.abc import Iterator
from math import ceil
from typing import Any, cast

import numpy as np

from edsim.calibration.visits.fitting.statistics import Figures, batches, standard_error
from edsim.calibration.visits.log import FEWEST, Log, Visits
from edsim.scenario import Scenario
from edsim.scenario.week import WEEK
from edsim.systems.department.layout import HOUR, MINUTE
from edsim.systems.department.pathways import NONE
from edsim.systems.department.record import LEFT_UNSEEN
from edsim.systems.department.system import Department
from optimize.arrays import Floats, Mask
from optimize.problem.seeds import Purpose, seeds

WAIT_SHARE, WAIT_MINUTES, LEFT_POINTS = 0.15, 3.0, 0.03  # the targets
LARGE_CLASS = 500  # visits; a smaller class has no target
BEYOND_CHANCE = 2.0  # margins: some three standard errors of a difference between the two parts
PATIENTS, MOST_REPLICATIONS = 300_000, 200
EVERYONE = "all patients"
WAIT, LEFT, STAY, ARRIVALS = "door to doctor", "left unseen", "stay", "arrivals"
WAIT_OR_LEAVE = "door to doctor or leaving"  # what a plan's wait_mean counts
HELD_OUT, ALL_WEEKS = "held out", "all"

Check = dict[str, Any]


def simulated_visits(scenario: Scenario, seed: int) -> tuple[Visits, float]:
    """Also the days that they cover."""
    department = cast(Department, scenario.system)
    clock, today = department.layout.clock, department.decisions.today
    count = min(ceil(PATIENTS / department.layout.expected_patients), MOST_REPLICATIONS)
    runs = []
    for each in seeds(seed, Purpose.VALIDATION, count):
        patients = department.runner.record(today, each, "compiled").patients
        arrival = patients["arrival"]
        runs.append(patients[(arrival >= clock.measure_from) & (arrival < clock.measure_to)])
    rows = np.concatenate(runs)
    until = np.where(rows["seen"] == NONE, rows["departure"], rows["seen"])
    visits = Visits(
        hour=rows["arrival"] / HOUR % WEEK,
        patient_class=rows["class"].astype(np.int64),
        unit=rows["unit"].astype(np.int64),
        wait=(until - rows["arrival"]) / MINUTE,
        left=rows["outcome"] == LEFT_UNSEEN,
        stay=(rows["departure"] - rows["arrival"]) / MINUTE,
        admitted=np.zeros(len(rows), bool),
        bed_request=np.full(len(rows), np.nan),
    )
    return visits, count * (clock.measure_to - clock.measure_from) / HOUR / 24


def compare(log: Log, simulated: Visits, days: float, large: Mask, weeks: str) -> list[Check]:
    """`large` marks the classes that have a target."""
    observed, batch = log.visits, batches(log.visits)
    arrivals = Check(measure=ARRIVALS, group=EVERYONE, unit="a day", count=len(batch))
    arrivals |= {
        "observed": len(batch) / log.calendar.days,
        "simulated": len(simulated.hour) / days,
    }
    checks = [arrivals | {"margin": None, "ok": None}]
    for measure, unit, values in _measures(observed, simulated):
        for group, ours, theirs, has_target in _groups(log, simulated, large):
            ours, theirs = ours & np.isfinite(values[0]), theirs & np.isfinite(values[1])
            is_shown = group == EVERYONE or measure != WAIT_OR_LEAVE
            if ours.sum() < FEWEST or not theirs.any() or not is_shown:
                continue
            whole = _mean(values[0], ours)
            parts = [_mean(values[0], ours & (batch == n)) for n in np.unique(batch)]
            seen, made = float(whole.values[0]), float(values[1][theirs].mean())
            check = Check(measure=measure, group=group, unit=unit, count=int(ours.sum()))
            check |= {"observed": seen, "simulated": made}
            check["margin"] = 2 * float(standard_error(whole, parts)[0])
            allowed = tolerance(check) if has_target else None
            checks.append(check | {"ok": None if allowed is None else abs(made - seen) <= allowed})
    return [check | {"weeks": weeks} for check in checks]


def tolerance(check: Check) -> float | None:
    if check["measure"] == WAIT:
        return float(max(WAIT_SHARE * check["observed"], WAIT_MINUTES))
    return LEFT_POINTS if (check["measure"], check["group"]) == (LEFT, EVERYONE) else None


def _measures(*logs: Visits) -> Iterator[tuple[str, str, list[Floats]]]:
    """Each visit's value in each log, or NaN where it does not count."""
    yield WAIT, "minutes", [np.where(log.left, np.nan, log.wait) for log in logs]
    if logs[0].left.any() and logs[0].timed.any():
        yield WAIT_OR_LEAVE, "minutes", [log.wait for log in logs]
    if logs[0].left.any():
        yield LEFT, "share", [log.left.astype(float) for log in logs]
    yield STAY, "minutes", [np.where(log.left, np.nan, log.stay) for log in logs]


def _groups(log: Log, simulated: Visits, large: Mask) -> Iterator[tuple[str, Mask, Mask, bool]]:
    classes = log.visits.patient_class, simulated.patient_class
    for number, name in enumerate(log.classes if len(log.classes) > 1 else []):
        yield name, classes[0] == number, classes[1] == number, bool(large[number])
    yield EVERYONE, classes[0] >= 0, classes[1] >= 0, bool(large.any())


def _mean(values: Floats, among: Mask) -> Figures:
    count = np.array([among.sum()], dtype=float)
    return Figures(values[among].sum() / np.maximum(count, 1), count)


def passes(checks: list[Check]) -> bool:
    return {check["ok"] for check in checks} - {None} == {True}


def verdict(checks: list[Check]) -> str:
    judged = [check for check in checks if check["ok"] is not None]
    if not any(check["measure"] == WAIT for check in checks):
        return "The log has no doctor times, so the waits are assumed and could not be checked."
    if not judged:
        return f"No class has {LARGE_CLASS} visits, so the log is too short to judge the fit."
    held_out = any(check["weeks"] == HELD_OUT for check in judged)
    if missed := [check for check in judged if not check["ok"]]:
        start = (
            "The fit is poor"
            if any(_beyond_chance(c, checks) for c in missed)
            else "The fit is uncertain"
        )
        return f"{start}: it misses {len(missed)} of its {len(judged)} targets."
    where = "on weeks that it did not see, and on the whole log" if held_out else "on the whole log"
    return f"The fit meets all its targets, {where}."


def misses(checks: list[Check]) -> Iterator[str]:
    for check in [check for check in checks if check["ok"] is False]:
        form = "{:.1%}" if check["unit"] == "share" else "{:.1f} minutes"
        where = "In the held-out weeks" if check["weeks"] == HELD_OUT else "On the whole log"
        advice = (
            "Do not rely on this figure."
            if _beyond_chance(check, checks)
            else ("The log's weeks differ enough for that to be chance.")
        )
        yield (
            f"{where}, {check['measure']} ({check['group']}) misses its target: "
            f"{form.format(check['observed'])} observed, {form.format(check['simulated'])} "
            f"simulated. {advice}"
        )


def _beyond_chance(check: Check, checks: list[Check]) -> bool:
    """Held-out weeks differ from fitted ones by chance, so only a wide miss there condemns a fit.

    A few weeks often understate their own margin, so the whole log's is scaled to them too.
    """
    same = [c for c in checks if (c["measure"], c["group"]) == (check["measure"], check["group"])]
    margin = max(other["margin"] * (other["count"] / check["count"]) ** 0.5 for other in same)
    gap = abs(check["simulated"] - check["observed"])
    return bool(check["weeks"] != HELD_OUT or gap > BEYOND_CHANCE * margin)
