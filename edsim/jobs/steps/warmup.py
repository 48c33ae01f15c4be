"""Whether a warm-up is long enough, judged on long runs that start empty and have none.

Each series is judged alike: the mean wait, each objective and limit, and each resource's use.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import ceil
from typing import Any, NamedTuple, cast

import numpy as np

from edsim.findings import PLACES, Estimate, WarmUp, WarmUpVerdict
from edsim.jobs.steps.measuring import run_all
from edsim.report.text.systems import text_of
from edsim.scenario import Engine, Scenario
from edsim.scenario.variants import reduced
from edsim.systems.built_in import BuiltInSystem
from edsim.systems.engines import EngineSimulator
from edsim.systems.measures import Percentile, Ratios, mean
from edsim.systems.measures.tally import NumberedTerm, Tally
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats
from optimize.judging.intervals import CONFIDENCE, t_interval
from optimize.judging.run_length import BEYOND_DOUBT, from_long_run, is_clear, is_drifting, mser
from optimize.problem.seeds import Seed
from optimize.running.progress import Progress
from optimize.running.workers import Workers

FEWEST_WEEKS, MOST_WEEKS = 16, 104
FILLINGS = 8  # a long run lasts so many times as long as the slowest resource takes to fill
MOST_RECORDS = 1_000_000  # patients or calls in one long run
NEGLIGIBLE = 0.01  # of a series' long-run value

# What a long run keeps of each hourly sum: its mean over the later half, its mean over the measured
# hours, and its deviation from the steady state's weekly cycle in those hours and on each day.
LATER, MEASURED, MEASURED_DEVIATION, DAILY = 0, 1, 2, slice(3, None)


class WarmUpSeries(NamedTuple):
    """A weighted sum of ratios of the hourly sums."""

    label: str
    unit: str
    terms: Sequence[NumberedTerm]


@dataclass(frozen=True)
class LongRuns(EngineSimulator):
    """A simulator of long runs that start empty.

    Its outputs are in the order (sum, what is kept of it). The last sums are of resources in use.
    """

    system: BuiltInSystem
    hours: int
    measured: slice  # the hours that the scenario's own run measures

    @cached_property
    def _timed(self) -> list[tuple[str, str, Ratios]]:
        """The goals that have sums by hour. The mean of its values stands in for a percentile."""
        system, problem = self.system, self.system.problem(self.engine)
        goals = [goal for goal in problem.goals if problem.is_simulated(goal)]
        found = [(text_of(system).wait_label, "minutes", system.mean_wait)]
        for goal, output in zip(goals, system.outputs, strict=False):
            label, measure = goal.label or goal.name, output.measure
            if isinstance(measure, Percentile):
                label, measure = f"Mean behind '{label}'", mean(measure.quantity, measure.group)
            is_timed = all(term.numerator.quantity.is_timed for term in measure.terms)
            if is_timed and all(measure.terms != known.terms for *_, known in found):
                found.append((label, goal.unit, measure))
        return found

    @cached_property
    def tally(self) -> Tally:
        return Tally([measure for *_, measure in self._timed])

    @cached_property
    def series(self) -> list[WarmUpSeries]:
        """The series to judge. A plain total is scaled to the hours that the scenario measures."""
        hours, found = self.measured.stop - self.measured.start, []
        for (label, unit, _), terms in zip(self._timed, self.tally.terms, strict=True):
            scaled = [(w * hours if b is None else w, a, b) for w, a, b in terms or []]
            found.append(WarmUpSeries(label, unit, scaled))
        for n, name in enumerate(self.system.resources, len(self.tally.sums)):
            found.append(WarmUpSeries(f"Mean use of {name}", PLACES, [(1.0, n, None)]))
        return found

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.tally.sums) + len(self.system.resources), DAILY.start + self.hours // 24

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        runs = self.system.runner.replications(plans, seeds, self.engine)
        kept = np.array([self._kept(run) for run in runs])
        return kept.reshape(len(seeds), len(plans), -1).swapaxes(0, 1)

    def _kept(self, run: Any) -> Floats:
        system, first = self.system, self.system.run.first_hour
        reading = self.tally.read(run, hours=2 * WEEK_HOURS + self.hours, hour=system.runner.hour)
        sums = cast(Floats, reading.hourly)[first : first + self.hours].T
        edges = np.arange(self.hours + 1.0)
        in_use = [np.diff(each.in_use_until(edges)) for each in system.holds(run, unqueued=False)]
        sums = np.vstack([sums, *in_use])
        deviation = from_long_run(sums, WEEK_HOURS)
        parts = sums[:, self.hours // 2 :], sums[:, self.measured], deviation[:, self.measured]
        daily = deviation.reshape(len(sums), -1, 24).mean(axis=2)
        return np.column_stack([*(part.mean(axis=1) for part in parts), daily])


def warm_ups(
    scenario: Scenario,
    plans: Sequence[tuple[str, Floats]],
    seeds: Sequence[Seed],
    engine: Engine,
    workers: Workers,
    progress: Progress,
) -> list[WarmUp]:
    """A verdict for each plan and series. Each variant has its own, as a busy one settles later."""
    settle = partial(_warm_ups_of, seeds=seeds, engine=engine, workers=workers, progress=progress)
    if not scenario.variants:
        return settle(cast(BuiltInSystem, scenario.system), plans)
    found = []
    for variant in scenario.variants:
        own = [(name, reduced(plan, variant.fewer)) for name, plan in plans]
        for warm_up in settle(cast(BuiltInSystem, variant.system), own):
            found.append(replace(warm_up, variant=variant.label))
    return found


def _warm_ups_of(
    system: BuiltInSystem,
    plans: Sequence[tuple[str, Floats]],
    seeds: Sequence[Seed],
    engine: Engine,
    workers: Workers,
    progress: Progress,
) -> list[WarmUp]:
    long, batch = _long_runs(system, engine), np.array([plan for _, plan in plans])
    sums, kept = long.shape
    runs = run_all(long, sums * kept, batch, seeds, workers, partial(progress, "Settling"))
    return [
        _judge(name, series, values.reshape(len(seeds), sums, kept), long)
        for (name, _), values in zip(plans, runs, strict=True)
        for series in long.series
    ]


def _long_runs(system: BuiltInSystem, engine: Engine) -> LongRuns:
    """Runs of at least twice the scenario's length, each quarter of which is whole weeks."""
    run, a_week = system.run, max(system.weekly_arrivals, 1.0)
    slowest = max((each.time_to_fill for each in system.transients), default=0.0)
    wanted = np.clip(
        max(2 * run.length_hours, FILLINGS * slowest) / WEEK_HOURS, FEWEST_WEEKS, MOST_WEEKS
    )
    weeks = 4 * max(1, min(ceil(wanted / 4), int(MOST_RECORDS / a_week / 4)))
    changes: dict[str, Any] = (
        {"run.days": 7 * weeks} if run.days else {"run.hours": WEEK_HOURS * weeks}
    )
    if getattr(run, "terminating", False):  # only a department's run has this key
        changes["run.terminating"] = False
    if system.spec.variants:
        changes["variants"] = None
    cold = system.changed(changes | {"run.warmup_days": 0}, system.source)
    end = min(ceil(run.length_hours), WEEK_HOURS * weeks // 2)
    measured = slice(min(round(24 * run.warmup_days), end - 1), end)
    return LongRuns(engine, a_week * weeks, cold, WEEK_HOURS * weeks, measured)


def _judge(plan: str, series: WarmUpSeries, kept: Floats, long: LongRuns) -> WarmUp:
    """The verdict on one series. `kept` is by (replication, sum, what is kept of it).

    MSER often truncates a stretch of mere noise, so the measured days must also show a bias. The
    test of that bias has a Bonferroni correction for the number of series.
    """
    long_run, biases, by_day = 0.0, np.zeros(len(kept)), np.zeros_like(kept[:, 0, DAILY])
    for weight, numerator, denominator in series.terms:
        above = kept[:, numerator]
        if denominator is None:
            below = np.tile(np.arange(above.shape[1]) <= MEASURED, (len(kept), 1)).astype(float)
        else:
            below = kept[:, denominator]
        later, measured = (below[:, part].mean() or 1.0 for part in (LATER, MEASURED))
        # An hour counts by its arrivals, so one with none is no gap in the series.
        ratio = above[:, LATER].mean() / later
        deviation = above - ratio * below
        long_run += weight * ratio
        biases += weight * deviation[:, MEASURED_DEVIATION] / measured
        by_day += weight * deviation[:, DAILY] / later
    daily = long_run + by_day.mean(axis=0)
    cut = mser(daily)
    likely, sure = (1 - (1 - level) / len(long.series) for level in (CONFIDENCE, BEYOND_DOUBT))
    size = min(long_run, 1 - long_run) if series.unit == "share" else long_run
    is_short = is_clear(biases, likely if 24 * cut > long.measured.start else sure)
    verdict: WarmUpVerdict = "long enough"
    if is_drifting(by_day):
        verdict = "never settles"
    elif is_short and abs(biases.mean()) > NEGLIGIBLE * abs(size):
        verdict = "too short"
    bias = Estimate(**t_interval(biases)._asdict())
    return WarmUp(plan, series.label, series.unit, verdict, cut, float(long_run), bias, daily)
