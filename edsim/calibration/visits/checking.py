"""Observed against simulated, with the scenario run as any user would run it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from edsim.calibration.outcome import HELD_OUT, CheckRow, Profile
from edsim.calibration.visits.fitting.statistics import jackknife
from edsim.calibration.visits.log import FEWEST, Log, Visits
from edsim.calibration.visits.mechanism import ALONE, DAILY, RUSH, Mechanism, flat
from edsim.calibration.visits.stays import within_four_hours
from edsim.scenario.week import DAYS
from optimize.arrays import Floats, Ints, Mask

WAIT_SHARE, WAIT_MINUTES, LEFT_POINTS, MECHANISM_SHARE = 0.15, 3.0, 0.03, 0.2  # the targets
LARGE_CLASS = 500  # visits; a smaller class has no target
BEYOND_CHANCE = 2.0  # margins: some three standard errors of a difference between the two parts
EVERYONE = "all patients"
WAIT, LEFT, STAY, ARRIVALS = "door to doctor", "left unseen", "stay", "arrivals"
WAIT_OR_LEAVE = "door to doctor or leaving"  # what a plan's wait_mean counts
ON_TIME = "stay within 4 hours"

HOURS = [(float(hour), f"{hour:02d}:00") for hour in range(0, 25, 6)]
WEEKDAYS = [(24.0 * day + 12, name.title()) for day, name in enumerate(DAYS)]
STEP = 2  # hours
PLOTTED_CLASS = 20 * FEWEST


def compare(log: Log, simulated: Visits, days: float, large: Mask, weeks: str) -> list[CheckRow]:
    """`large` marks the classes that have a target."""
    count = len(log.visits.hour)
    arrivals = CheckRow(measure=ARRIVALS, group=EVERYONE, unit="a day", count=count)
    arrivals |= {"observed": count / log.calendar.days, "simulated": len(simulated.hour) / days}
    checks = [arrivals | {"margin": None, "ok": None}]
    for check, has_target in (*_means(log, simulated, large), *_mechanism(log, simulated, large)):
        allowed = _tolerance(check) if has_target else None
        gap = abs(check["simulated"] - check["observed"])
        checks.append(check | {"ok": None if allowed is None else gap <= allowed})
    return [check | {"weeks": weeks} for check in checks]


def _tolerance(check: CheckRow) -> float | None:
    if check["measure"] == WAIT:
        return float(max(WAIT_SHARE * check["observed"], WAIT_MINUTES))
    if check["measure"] in (ALONE, RUSH, DAILY):
        return MECHANISM_SHARE * abs(float(check["observed"]))
    return LEFT_POINTS if (check["measure"], check["group"]) == (LEFT, EVERYONE) else None


def _means(log: Log, simulated: Visits, large: Mask) -> Iterator[tuple[CheckRow, bool]]:
    for measure, unit, values in _measures(log.visits, simulated):
        for group, ours, theirs, has_target in _groups(log, simulated, large):
            ours, theirs = ours & np.isfinite(values[0]), theirs & np.isfinite(values[1])
            is_shown = group == EVERYONE or measure not in (WAIT_OR_LEAVE, ON_TIME)
            if ours.sum() >= FEWEST and theirs.any() and is_shown:
                chance = jackknife(partial(_mean, values[0], ours), log.visits)
                seen, made = values[0][ours].mean(), values[1][theirs].mean()
                yield _check(measure, group, unit, ours.sum(), seen, made, chance), has_target


def _mechanism(log: Log, simulated: Visits, large: Mask) -> Iterator[tuple[CheckRow, bool]]:
    ours, theirs = (partial(Mechanism(v, log).figures, v) for v in (log.visits, simulated))
    chances = jackknife(lambda among: flat(ours(among)), log.visits).T
    for (name, seen), made, chance in zip(ours().items(), flat(theirs()), chances, strict=True):
        if seen.counts[0] >= FEWEST:
            figures = seen.counts[0], seen.values[0], made, chance
            yield _check(name, EVERYONE, "minutes", *figures), bool(large.any())


def _check(
    measure: str, group: str, unit: str, count: float, seen: float, made: float, chance: Floats
) -> CheckRow:
    figures = {"observed": seen, "simulated": made, "margin": 2 * np.linalg.norm(chance)}
    check = CheckRow(measure=measure, group=group, unit=unit, count=int(count))
    return check | {name: float(value) for name, value in figures.items()}


def _measures(*logs: Visits) -> Iterator[tuple[str, str, list[Floats]]]:
    """Each visit's value in each log, or NaN where it does not count."""
    yield WAIT, "minutes", [np.where(log.left, np.nan, log.wait) for log in logs]
    if logs[0].left.any() and logs[0].timed.any():
        yield WAIT_OR_LEAVE, "minutes", [log.wait for log in logs]
    if logs[0].left.any():
        yield LEFT, "share", [log.left.astype(float) for log in logs]
    yield STAY, "minutes", [np.where(log.left, np.nan, log.stay) for log in logs]
    yield ON_TIME, "share", [within_four_hours(log) for log in logs]


def _groups(log: Log, simulated: Visits, large: Mask) -> Iterator[tuple[str, Mask, Mask, bool]]:
    classes = log.visits.patient_class, simulated.patient_class
    for number, name in enumerate(log.classes if len(log.classes) > 1 else []):
        yield name, classes[0] == number, classes[1] == number, bool(large[number])
    yield EVERYONE, classes[0] >= 0, classes[1] >= 0, bool(large.any())


def _mean(values: Floats, own: Mask, among: Mask) -> Floats:
    return np.array([values[own & among if (own & among).any() else own].mean()])


def passes(checks: list[CheckRow]) -> bool:
    return {check["ok"] for check in checks} - {None} == {True}


def verdict(checks: list[CheckRow]) -> str:
    judged = [check for check in checks if check["ok"] is not None]
    if not any(check["measure"] == WAIT for check in checks):
        return "The log has no doctor times, so the waits are assumed and could not be checked."
    if not judged:
        return f"No class has {LARGE_CLASS} visits, so the log is too short to judge the fit."
    held_out = any(check["weeks"] == HELD_OUT for check in judged)
    if missed := [check for check in judged if not check["ok"]]:
        grade = "poor" if any(_beyond_chance(c, checks) for c in missed) else "uncertain"
        return f"The fit is {grade}: it misses {len(missed)} of its {len(judged)} targets."
    where = "on weeks that it did not see, and on the whole log" if held_out else "on the whole log"
    return f"The fit meets all its targets, {where}."


def misses(checks: list[CheckRow]) -> Iterator[str]:
    for check in [check for check in checks if check["ok"] is False]:
        form = "{:.1%}" if check["unit"] == "share" else "{:.3g} minutes"
        where = "In the held-out weeks" if check["weeks"] == HELD_OUT else "On the whole log"
        advice = "The log's weeks differ enough for that to be chance."
        if _beyond_chance(check, checks):
            advice = "Do not rely on this figure."
        yield (
            f"{where}, {check['measure']} ({check['group']}) misses its target: "
            f"{form.format(check['observed'])} observed, {form.format(check['simulated'])} "
            f"simulated. {advice}"
        )


def _beyond_chance(check: CheckRow, checks: list[CheckRow]) -> bool:
    """Held-out weeks differ from fitted ones by chance, so only a wide miss there condemns a fit.

    A few weeks often understate their own margin, so the whole log's is scaled to them too.
    """
    same = [c for c in checks if (c["measure"], c["group"]) == (check["measure"], check["group"])]
    margin = max(other["margin"] * (other["count"] / check["count"]) ** 0.5 for other in same)
    gap = abs(check["simulated"] - check["observed"])
    return bool(check["weeks"] != HELD_OUT or gap > BEYOND_CHANCE * margin)


def profiles(log: Log, simulated: Visits, days: float) -> list[Profile]:
    """A point that would rest on only a few visits is not drawn."""
    both, calendar = (log.visits, simulated), log.calendar
    hours = calendar.covered.sum(axis=0).reshape(-1, STEP).sum(axis=1)
    counts = [np.bincount(visits.hour_of_week // STEP, minlength=len(hours)) for visits in both]
    rates = counts[0] / np.where(counts[0] >= FEWEST, hours, np.nan), counts[1] / (days / 7 * STEP)
    found = [Profile("Arrivals an hour", "", WEEKDAYS, 168, *rates, wide=True)]
    parts = [visits.hour_of_week % 24 // STEP for visits in both]

    def by_hour(title: str, unit: str, values: list[Floats]) -> Profile:
        observed, made = map(_binned_means, parts, values)
        return Profile(title, unit, HOURS, 24, observed, made)

    if log.has_waits:
        waits = [np.where(visits.left, np.nan, visits.wait) for visits in both]
        found.append(by_hour("Minutes to doctor: all patients", "", waits))
        sizes = np.bincount(log.visits.patient_class[log.visits.timed])
        for number in np.flatnonzero(sizes >= PLOTTED_CLASS) if len(log.classes) > 1 else []:
            own = [np.where(v.timed & (v.patient_class == number), v.wait, np.nan) for v in both]
            found.append(by_hour(f"Minutes to doctor: {log.classes[number]}", "", own))
    if log.visits.left.any():
        found.append(by_hour("Left unseen", "share", [v.left.astype(float) for v in both]))
    return found


def _binned_means(parts: Ints, values: Floats) -> Floats:
    known = np.isfinite(values)
    counts = np.bincount(parts[known], minlength=24 // STEP)
    sums = np.bincount(parts[known], values[known], 24 // STEP)
    return np.asarray(sums / np.where(counts >= FEWEST, counts, np.nan))
