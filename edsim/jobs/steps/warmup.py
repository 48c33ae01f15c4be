"""Whether a warm-up is long enough, judged on long runs that start empty and have none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import Any, Literal, cast

import numpy as np

from edsim.findings import Estimate
from edsim.jobs.steps.measuring import run_all
from edsim.scenario.scenario import Engine
from edsim.scenario.variants import reduced
from edsim.scenario.week import WEEK
from edsim.systems.ambulance import layout as ambulance_clock
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.department import layout as department_clock
from edsim.systems.department.pathways import NONE
from edsim.systems.department.system import Department
from edsim.systems.engines import EngineSimulator
from optimize.arrays import Floats
from optimize.judging.intervals import interval
from optimize.judging.run_length import (
    BEYOND_DOUBT,
    from_long_run,
    is_clear,
    is_drifting,
    mser,
    welch,
)
from optimize.problem.seeds import Seed
from optimize.running.progress import Progress
from optimize.running.workers import Workers

System = Department | AmbulanceService
Verdict = Literal["long enough", "too short", "never settles"]

FEWEST_WEEKS, MOST_WEEKS = 16, 104
MOST_RECORDS = 1_000_000  # patients or calls in one long run
WELCH_DAYS = 3  # to either side, which makes a week


@dataclass(frozen=True)
class WarmUp:
    """One plan's way to its long run. All waits are in minutes."""

    plan: str
    verdict: Verdict
    mser_days: int
    long_run: float  # the mean wait in the later half of the long runs
    bias: Estimate  # what starting empty adds to the mean wait, over the scenario's measured days
    daily: Floats  # the mean wait by day of arrival, less the weekly cycle
    variant: str = ""  # its label, if the scenario has variants

    @property
    def name(self) -> str:
        return f"{self.plan} ({self.variant})" if self.variant else self.plan

    @property
    def smoothed(self) -> Floats:
        return welch(self.daily, WELCH_DAYS)


@dataclass(frozen=True)
class HourlyWaits(EngineSimulator):
    """Its outputs are the minutes waited by each hour's arrivals, and then their numbers."""

    system: System
    hours: int

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        by_seed = [[self._totals(plan, seed) for plan in plans] for seed in seeds]
        return np.array(by_seed).transpose(1, 0, 2)

    def _totals(self, plan: Floats, seed: Seed) -> Floats:
        arrived, waited = _waits(self.system, plan, seed, self.engine)
        hours = (arrived // 60).astype(int)
        totals = [np.bincount(hours, each, self.hours)[: self.hours] for each in (waited, None)]
        return np.concatenate(totals, dtype=float)


def starts_empty(system: System) -> bool:
    """Whether the scenario says that the real system starts as the simulated one does."""
    run = system.spec.run
    return getattr(run, "terminating", False) and not run.warmup_days


def warm_ups(
    system: System,
    plans: Sequence[tuple[str, Floats]],
    seeds: Sequence[Seed],
    engine: Engine,
    workers: Workers,
    progress: Progress,
) -> list[WarmUp]:
    """For each plan, in each variant if there are any: a busier month settles more slowly."""
    settle = partial(_settle, seeds=seeds, engine=engine, workers=workers, progress=progress)
    return [
        replace(warm_up, variant=variant.label)
        for variant in system._variants
        for warm_up in settle(
            cast(System, variant.scenario),
            [(name, reduced(plan, variant.fewer)) for name, plan in plans],
        )
    ] or settle(system, plans)


def _settle(
    system: System,
    plans: Sequence[tuple[str, Floats]],
    seeds: Sequence[Seed],
    engine: Engine,
    workers: Workers,
    progress: Progress,
) -> list[WarmUp]:
    simulator, run = _long_runs(system, engine), system.spec.run
    first_half = simulator.hours // 2
    end = min(ceil(run.length_hours), first_half)
    measured = slice(min(round(24 * run.warmup_days), end - 1), end)
    batch = np.array([plan for _, plan in plans])
    runs = run_all(
        simulator, 2 * simulator.hours, batch, seeds, workers, partial(progress, "Settling")
    )
    return [
        _judge(name, values[:, : simulator.hours], values[:, simulator.hours :], measured)
        for (name, _), values in zip(plans, runs, strict=True)
    ]


def _long_runs(system: System, engine: Engine) -> HourlyWaits:
    """Twice the scenario's run or more, in quarters of whole weeks."""
    run, a_week = system.spec.run, max(float(system.layout.per_hour.sum()), 1.0)
    wanted = np.clip(2 * run.length_hours / WEEK, FEWEST_WEEKS, MOST_WEEKS)
    weeks = 4 * max(1, min(ceil(wanted / 4), int(MOST_RECORDS / a_week / 4)))
    changes: dict[str, Any] = {"run.days": 7 * weeks} if run.days else {"run.hours": WEEK * weeks}
    changes |= {"run.terminating": False} if getattr(run, "terminating", False) else {}
    changes |= {"variants": None} if system.spec.variants else {}
    cold = system.changed(changes | {"run.warmup_days": 0})
    return HourlyWaits(engine, a_week * weeks, cold, WEEK * weeks)


def _waits(system: System, plan: Floats, seed: Seed, engine: Engine) -> tuple[Floats, Floats]:
    """Minutes from the run's start to each arrival, and from then to a doctor or an ambulance."""
    if isinstance(system, Department):
        patients = system.runner.record(plan, seed, engine).patients
        arrival, minute = patients["arrival"], department_clock.MINUTE
        until = np.where(patients["seen"] == NONE, patients["departure"], patients["seen"])
    else:
        calls = system.runner.calls(plan, seed, engine)
        arrival, until, minute = calls.draws.arrival, calls.record.reached, ambulance_clock.MINUTE
    return (arrival - system.layout.clock.start) / minute, (until - arrival) / minute


def _judge(plan: str, waited: Floats, arrivals: Floats, measured: slice) -> WarmUp:
    """MSER often cuts a stretch of mere noise, so the measured days must also show a bias."""
    later = np.s_[:, waited.shape[1] // 2 :]
    long_run = float(waited[later].sum() / max(arrivals[later].sum(), 1))
    # An hour counts by its arrivals, so one with none is no gap in the series.
    excess = from_long_run(waited - long_run * arrivals, WEEK)
    by_day = excess.reshape(len(excess), -1, 24).mean(axis=2) / (arrivals.mean() or 1)
    daily = long_run + by_day.mean(axis=0)
    biases = excess[:, measured].mean(axis=1) / (arrivals[:, measured].mean() or 1)
    cut = mser(daily)
    is_short = is_clear(biases) if 24 * cut > measured.start else is_clear(biases, BEYOND_DOUBT)
    verdict: Verdict = "too short" if is_short else "long enough"
    if is_drifting(by_day):
        verdict = "never settles"
    return WarmUp(plan, verdict, cut, long_run, Estimate(**interval(biases)._asdict()), daily)
