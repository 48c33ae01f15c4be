"""Whether a warm-up is long enough, judged on long runs that start empty and have none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import Any, cast

import numpy as np

from edsim.findings import Estimate, Verdict, WarmUp
from edsim.jobs.steps.measuring import run_all
from edsim.scenario import Engine, Scenario
from edsim.scenario.variants import reduced
from edsim.scenario.week import WEEK
from edsim.systems.engines import EngineSimulator
from edsim.systems.modelled import Modelled
from optimize.arrays import Floats
from optimize.judging.intervals import interval
from optimize.judging.run_length import (
    BEYOND_DOUBT,
    from_long_run,
    is_clear,
    is_drifting,
    mser,
)
from optimize.problem.seeds import Seed
from optimize.running.progress import Progress
from optimize.running.workers import Workers

FEWEST_WEEKS, MOST_WEEKS = 16, 104
MOST_RECORDS = 1_000_000  # patients or calls in one long run


@dataclass(frozen=True)
class HourlyWaits(EngineSimulator):
    """Its outputs are the minutes waited by each hour's arrivals, and then their numbers."""

    system: Modelled
    hours: int

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        by_seed = [[self._totals(plan, seed) for plan in plans] for seed in seeds]
        return np.array(by_seed).transpose(1, 0, 2)

    def _totals(self, plan: Floats, seed: Seed) -> Floats:
        arrived, waited = self.system.waits(plan, seed, self.engine)
        hours = (arrived // 60).astype(int)
        totals = [np.bincount(hours, each, self.hours)[: self.hours] for each in (waited, None)]
        return np.concatenate(totals, dtype=float)


def starts_empty(system: Modelled) -> bool:
    """Whether the scenario says that the real system starts as the simulated one does."""
    run = system.run
    return getattr(run, "terminating", False) and not run.warmup_days


def warm_ups(
    scenario: Scenario,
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
        for variant in scenario.variants
        for warm_up in settle(
            cast(Modelled, variant.system),
            [(name, reduced(plan, variant.fewer)) for name, plan in plans],
        )
    ] or settle(cast(Modelled, scenario.system), plans)


def _settle(
    system: Modelled,
    plans: Sequence[tuple[str, Floats]],
    seeds: Sequence[Seed],
    engine: Engine,
    workers: Workers,
    progress: Progress,
) -> list[WarmUp]:
    simulator, run = _long_runs(system, engine), system.run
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


def _long_runs(system: Modelled, engine: Engine) -> HourlyWaits:
    """Twice the scenario's run or more, in quarters of whole weeks."""
    run, a_week = system.run, max(system.weekly_arrivals, 1.0)
    wanted = np.clip(2 * run.length_hours / WEEK, FEWEST_WEEKS, MOST_WEEKS)
    weeks = 4 * max(1, min(ceil(wanted / 4), int(MOST_RECORDS / a_week / 4)))
    changes: dict[str, Any] = {"run.days": 7 * weeks} if run.days else {"run.hours": WEEK * weeks}
    changes |= {"run.terminating": False} if getattr(run, "terminating", False) else {}
    changes |= {"variants": None} if system.spec.variants else {}
    cold = system.changed(changes | {"run.warmup_days": 0}, system.source)
    return HourlyWaits(engine, a_week * weeks, cold, WEEK * weeks)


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
