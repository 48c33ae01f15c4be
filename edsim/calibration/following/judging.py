"""Whether each of a log's figures is as predicted, and what accounts for the gap.

Three simulations lead from the prediction to the log: the scenario as written, then with the log's
arrival times, and then with its case mix too. The steps between them are the parts of the gap, and
what remains is unexplained. So the parts add up.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from edsim.calibration.following.later_log import LaterLog
from edsim.calibration.following.replay import Replay
from edsim.calibration.records import ARRIVALS, FEWEST, MIX, Daily, Measure
from edsim.calibration.time_series import standard_error
from edsim.systems.modelled import Modelled
from optimize.arrays import Floats, Ints
from optimize.running.progress import Progress
from optimize.running.workers import Workers

RECORDS = 150_000  # simulated at each stage, within the next
REPLICATIONS = (4, 60)
UNDER_A_FIT = 4  # times fewer replications
WITH_OWN_FUNCTIONS = 20  # times fewer records, as they run on SimPy
SERIES = 8  # replications whose days give the model's own standard error
SMALLEST_GROUP = 200  # records; a smaller one is shown and not judged
ENDS = [0, -1]  # the first and the last stage
LATER = "later"


class Leeway(NamedTuple):
    """A gap counts beyond so many standard `errors`, if it is also more than a fit is good for."""

    errors: float
    relative: float
    absolute: float = 0.0


OF_ALL, OF_A_SHARE = Leeway(2.58, 0.05), Leeway(2.58, 0, 0.01)
OF_A_GROUP, OF_THE_MIX = Leeway(3.29, 0.15, 1.0), Leeway(3.29, 0, 0.01)
OF_DEMAND = Leeway(2.58, 0.02)

Check = dict[str, Any]
Figure = tuple[Measure, int | None]  # and a group, or None for all


class Simulated(NamedTuple):
    """One figure. The lists are by system, and a fit has only the first and the last stage."""

    values: list[Floats]  # (replication, stage)
    errors: list[Floats]  # of one log, at the first and the last stage
    expected: Floats  # by day, at the last stage as written


def checks_of(
    log: LaterLog,
    systems: Sequence[Modelled],
    fitted_days: float | None,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> list[Check]:
    """`systems` are the scenario's and then its fits'. It was fitted to so many days, if to any."""
    figures = list(_figures(log))
    found = _simulated(log, systems, figures, seed, workers, progress)
    # The fitted log had its own luck, which the model took on.
    inherited = log.records.calendar.days / fitted_days if fitted_days else 0.0
    return [
        _check(log, figure, each, inherited)
        for figure, each in zip(figures, found, strict=True)
        if np.isfinite(each.values[0]).all()
    ]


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
    systems: Sequence[Modelled],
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


def _check(log: LaterLog, figure: Figure, simulated: Simulated, inherited: float) -> Check:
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
    # The other fits stand for the fitted log's luck already, so they do not inherit it again.
    widening = 1 + inherited * (np.arange(len(runs)) == 0)[:, None]
    error = np.sqrt(np.maximum(own, model) ** 2 * widening + model**2 / runs)
    leeway = _leeway(figure)
    least = max(leeway.relative * abs(predicted), leeway.absolute)
    allowed = np.maximum(leeway.errors * error, least)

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
    return (
        Check(measure=measure.name, key=measure.key, group=name, unit=measure.unit, count=count)
        | {key: float(value) for key, value in figures.items()}
        | {
            "is_gap_clear": bool(is_beyond[0]),
            "is_unexplained_clear": is_judged and bool(is_beyond[1]),
        }
        | {"ok": not is_beyond.any() if is_judged else None, "weeks": LATER}
    )


def _leeway(figure: Figure) -> Leeway:
    measure, group = figure
    if measure in (ARRIVALS, MIX):
        return OF_DEMAND if measure == ARRIVALS else OF_THE_MIX
    return OF_A_GROUP if group is not None else OF_A_SHARE if measure.unit == "share" else OF_ALL
