"""Whether each of a log's figures is as predicted, and what accounts for the gap.

Three simulations lead from the prediction to the log: the scenario as written, then with the log's
arrival times, and then with its case mix too. The steps between them are the parts of the gap, and
what remains is unexplained. So the parts add up.

A gap counts if it is beyond a `Threshold` under every fit. Its standard error is the larger of the
model's and the log's own, both with correlated days. For the scenario as written, that is widened
by the sampling error of the log that it was fitted to. Arrivals and their mix are causes, so they
are shown and do not decide the verdict.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from edsim.calibration.calendar import Calendar, date_of
from edsim.calibration.following.replay import LaterLog, Replay, is_dated, is_of_its_run
from edsim.calibration.history import History, history_of
from edsim.calibration.outcome import CheckRow, Reading
from edsim.calibration.records import ARRIVALS, FEWEST, MIX, Daily, Measure
from edsim.calibration.time_series import standard_error
from edsim.scenario import Scenario
from edsim.systems.built_in import BuiltInSystem
from optimize.arrays import Floats, Ints
from optimize.running.progress import Progress
from optimize.running.workers import Workers

FEW_DAYS = 28
CALIBRATED_ON = re.compile(r"# Calibrated by `edsim calibrate` on ([\d,]+) visits")
CALIBRATED = re.compile("# (Calibrated|Written) by `edsim calibrate`")

RECORDS = 150_000  # simulated at each stage, within the next
REPLICATIONS = (4, 60)
UNDER_A_FIT = 4  # times fewer replications
WITH_OWN_FUNCTIONS = 20  # times fewer records, as they run on SimPy
SERIES = 8  # replications whose days give the model's own standard error
SMALLEST_GROUP = 200  # records; a smaller one is shown and not judged
ENDS = [0, -1]  # the first and the last stage


class Threshold(NamedTuple):
    """A gap counts beyond so many standard `errors`, if it is also more than a fit is good for."""

    errors: float
    relative: float
    absolute: float = 0.0


OF_ALL, OF_A_SHARE = Threshold(2.58, 0.05), Threshold(2.58, 0, 0.01)
OF_A_GROUP, OF_THE_MIX = Threshold(3.29, 0.15, 1.0), Threshold(3.29, 0, 0.01)
OF_DEMAND = Threshold(2.58, 0.02)

Figure = tuple[Measure, int | None]  # and a group, or None for all


@dataclass(frozen=True)
class Checked(Reading):
    """The data of an `edsim.Check`, which explains each field."""

    scenario: Scenario
    log: str
    checks: list[CheckRow]
    history: History
    everyone: str
    overlap_days: int | None

    @property
    def held(self) -> bool | None:
        """Whether the prediction held. None if the log has nothing to judge it by."""
        judged = [check["ok"] for check in self.checks if check["ok"] is not None]
        return all(judged) if judged else None


def checked(
    scenario: Scenario, log: LaterLog, name: str, seed: int, workers: Workers, progress: Progress
) -> Checked:
    systems = cast(
        list[BuiltInSystem], [scenario.system, *(fit.systems[0] for fit in scenario.fits)]
    )
    kept, calendar, figures = scenario.spec.calibration, log.records.calendar, list(_figures(log))
    inherited = calendar.days / _fitted_days(scenario)
    simulated = _simulated(log, systems, figures, seed, workers, progress)
    checks = [
        _check(log, figure, each, inherited)
        for figure, each in zip(figures, simulated, strict=True)
        if np.isfinite(each.values[0]).all()
    ]
    notes, warnings, overlap = list(log.reading.notes), list(log.reading.warnings), None
    if kept and kept.first and kept.last:
        days = set(log.records.day_numbers[calendar.covered.reshape(-1, 24).any(axis=1)].tolist())
        overlap = sum(kept.first <= date_of(day) <= kept.last for day in days)
        if overlap:
            warnings.insert(
                0,
                f"The log overlaps the dates that the scenario was fitted to, {kept.first} to "
                f"{kept.last}, on {overlap:,} of its {len(days):,} days. Those are no test of a "
                "prediction: check it on later records.",
            )
    elif CALIBRATED.match(scenario.text):
        notes.append(
            "The scenario does not record the dates that it was fitted to, or the flags that read "
            "them. If this log overlaps those dates, it is no test of a prediction."
        )
    if scenario.variants:
        notes.append("The scenario is checked in its normal variant.")
    warnings += _warnings(systems[0], calendar)
    return Checked(
        **vars(replace(log.reading, notes=notes, warnings=warnings)),
        scenario=scenario,
        log=name,
        checks=checks,
        history=history_of(log.records),
        everyone=log.everyone,
        overlap_days=overlap,
    )


def _fitted_days(scenario: Scenario) -> float:
    """Infinite if it rests on no log. A file without [calibration] may still count its visits."""
    if scenario.spec.calibration:
        return scenario.spec.calibration.days or np.inf
    if told := CALIBRATED_ON.match(scenario.text):
        weekly = cast(BuiltInSystem, scenario.system).weekly_arrivals
        return 7 * int(told[1].replace(",", "")) / weekly
    return np.inf


def _warnings(system: BuiltInSystem, calendar: Calendar) -> Iterator[str]:
    for day, ratio in calendar.odd_days:
        yield f"{day} had {ratio:.1f} times the usual arrivals, and is left out of the check."
    if calendar.days < FEW_DAYS:
        yield f"The log covers less than {FEW_DAYS} days, so only a large gap would show."
    if is_dated(system) and not is_of_its_run(system, calendar):
        yield (
            f"The scenario is of one run from {system.run.start:%Y-%m-%d}, and the log has other "
            "dates. It is checked as a week that repeats, without any dated changes. To keep "
            "those, make [run] span the log's dates."
        )
    if system.spec.doubts.illustrative:
        yield "The scenario is illustrative, and stays so even if it matches this log."


class Simulated(NamedTuple):
    """One figure. The lists are by system, and a fit has only the first and the last stage."""

    values: list[Floats]  # (replication, stage)
    errors: list[Floats]  # of one log, at the first and the last stage
    expected: Floats  # by day, at the last stage as written


def _figures(log: LaterLog) -> Iterator[Figure]:
    records, groups = log.records, range(len(log.groups))
    yield ARRIVALS, None
    yield from ((MIX, n) for n in groups if records.daily(MIX, n).sums.sum() >= FEWEST)
    for measure in records.measures[1:]:
        for group in groups if measure.is_by_group else ():
            if records.daily(measure, group).counts.sum() >= FEWEST:
                yield measure, group
        yield measure, None


def _simulated(
    log: LaterLog,
    systems: Sequence[BuiltInSystem],
    figures: list[Figure],
    seed: int,
    workers: Workers,
    progress: Progress,
) -> Iterator[Simulated]:
    records = RECORDS / (WITH_OWN_FUNCTIONS if systems[0].extension else 1)
    count = int(np.clip(records / len(log.records.hour), *REPLICATIONS))
    counts = [count] + [max(count // UNDER_A_FIT, 2)] * (len(systems) - 1)
    dailies: list[list[list[list[Daily]]]] = []  # by system, replication, figure and stage
    for number, system in enumerate(systems):
        progress("Simulating", sum(counts[:number]), sum(counts))
        run = partial(_replicated, Replay(log, system), figures, seed, number == 0)
        done = dict(workers.run(run, range(counts[number])))
        dailies.append([done[replication] for replication in sorted(done)])
    progress("Simulating", sum(counts), sum(counts))
    days = log.records.day_numbers
    for number in range(len(figures)):
        own = [[replication[number] for replication in each] for each in dailies]
        sums, sizes = np.sum([stages[-1] for stages in own[0]], axis=0)
        errors = [_model_errors(each, days) for each in own]
        yield Simulated([*map(_values, own)], errors, sums / np.maximum(sizes, 1e-9))


def _replicated(
    replay: Replay, figures: list[Figure], seed: int, split: bool, replication: int
) -> list[list[Daily]]:
    stages = replay(seed, replication, split=split)
    return [[stage.daily(*figure) for stage in stages] for figure in figures]


def _values(dailies: list[list[Daily]]) -> Floats:
    return np.array([[daily.figure() for daily in stages] for stages in dailies])


def _model_errors(dailies: list[list[Daily]], days: Ints) -> Floats:
    """The larger of what the days of a replication show, and of the spread between enough."""
    within = np.array([[_error(each[n], days) for n in ENDS] for each in dailies[:SERIES]])
    between = _values(dailies)[:, ENDS].std(axis=0, ddof=1) if len(dailies) >= SERIES else 0.0
    return np.asarray(np.fmax(np.sqrt((within**2).mean(axis=0)), between))


def _error(daily: Daily, days: Ints) -> float:
    return standard_error(daily.series, days[daily.counts > 0]) if daily.counts.any() else 0.0


def _check(log: LaterLog, figure: Figure, simulated: Simulated, inherited: float) -> CheckRow:
    (measure, group), days, daily = figure, log.records.day_numbers, log.records.daily(*figure)
    observed, written = daily.figure(), simulated.values[0]
    predicted, at_its_times, with_its_mix = means = written.mean(axis=0)
    count = int((daily.sums if measure in (ARRIVALS, MIX) else daily.counts).sum())

    # Chance is the larger of what the model's logs of this length show, and what this one does.
    surprises = Daily(daily.sums - simulated.expected * daily.counts, daily.counts)
    own = np.array([_error(daily, days), _error(surprises, days)])
    margin = 2 * own[0]
    if measure.unit == "minutes" and observed > 0:  # longer waits vary more, and would hide a rise
        own *= np.minimum(means[ENDS] / observed, 1)
    model, runs = np.array(simulated.errors), np.array([[len(each)] for each in simulated.values])
    # The other fits stand for the fitted log's sampling error, so they do not inherit it.
    widening = 1 + inherited * (np.arange(len(runs)) == 0)[:, None]
    error = np.sqrt(np.maximum(own, model) ** 2 * widening + model**2 / runs)
    threshold = _threshold(figure)
    least = max(threshold.relative * abs(predicted), threshold.absolute)
    allowed = np.maximum(threshold.errors * error, least)

    paired = [
        (each[:, ENDS] - written[: len(each), ENDS]).mean(axis=0) for each in simulated.values
    ]
    by_fit = means[ENDS] + np.array(paired)
    lows, highs = np.nanmin(by_fit - allowed, axis=0), np.nanmax(by_fit + allowed, axis=0)
    is_beyond = (observed < lows) | (observed > highs)
    is_input = measure in (ARRIVALS, MIX)
    is_judged = not is_input and (group is None or count >= SMALLEST_GROUP)
    figures = {
        "observed": observed,
        "simulated": predicted,
        "margin": margin,
        "low": max(lows[0], 0),
        "high": min(highs[0], 1 if measure.unit == "share" else np.inf),
        "fits_low": np.nanmin(by_fit[:, 0]),
        "fits_high": np.nanmax(by_fit[:, 0]),
        "gap": observed - predicted,
        "demand": at_its_times - predicted,
        "case_mix": with_its_mix - at_its_times,
        "unexplained": observed - with_its_mix,
    }
    if is_input:  # the replay meets them by design
        figures |= {"demand": 0, "case_mix": 0, "unexplained": 0}
        figures["demand" if measure == ARRIVALS else "case_mix"] = figures["gap"]
    name = log.everyone if group is None else log.groups[group]
    return {
        **CheckRow(measure=measure.name, key=measure.key, group=name, unit=measure.unit),
        "count": count,
        **{key: float(value) for key, value in figures.items()},
        "is_gap_clear": bool(is_beyond[0]),
        "is_unexplained_clear": is_judged and bool(is_beyond[1]),
        "ok": not is_beyond.any() if is_judged else None,
        "weeks": "later",
    }


def _threshold(figure: Figure) -> Threshold:
    measure, group = figure
    if measure in (ARRIVALS, MIX):
        return OF_DEMAND if measure == ARRIVALS else OF_THE_MIX
    if group is not None:
        return OF_A_GROUP
    return OF_A_SHARE if measure.unit == "share" else OF_ALL
