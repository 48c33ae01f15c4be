"""Measure plans again under each of the scenario's other fits, for the range of each change."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from edsim.findings import Estimate, MeasuredPlan, OverFits, UnderFit
from edsim.jobs.steps.measuring import beside_today
from edsim.report.text.doubts import fit_warnings
from edsim.scenario import Engine, Scenario
from edsim.scenario.fits import WRITTEN
from optimize.problem import Seed
from optimize.running.progress import Progress
from optimize.running.workers import Workers

UNDER_A_FIT = 60  # of a plan's validation seeds: fits differ by far more than that leaves to chance


def over_fits(
    scenario: Scenario,
    engine: Engine,
    plans: Sequence[MeasuredPlan],
    seeds: Sequence[Seed],
    workers: Workers,
    progress: Progress,
    before: Scenario | None = None,
) -> list[MeasuredPlan]:
    """`seeds` are among those that measured the plans. Today's plan comes first, if any.

    In a what-if, that plan is run in the scenario `before`.
    """
    if not (scenario.fits and plans):
        return list(plans)
    asked = scenario.problem(engine)
    batch = np.array([list(plan.decision.values()) for plan in plans], dtype=float)
    found = [{WRITTEN: plan} for plan in plans]
    for number, fit in enumerate(scenario.fits):
        today = problem = fit.problem(asked, scenario.variants, engine)
        if before is not None:
            today = before.fits[number].problem(before.problem(engine), before.variants, engine)
        stage = partial(progress, f"Measuring under the fit '{fit.label}'")
        measured = beside_today(problem, today, batch, seeds, workers, stage)
        for by_fit, plan in zip(found, measured, strict=True):
            by_fit[fit.name] = plan
    return [_joined(scenario, by_fit) for by_fit in found]


def _joined(scenario: Scenario, by_fit: dict[str, MeasuredPlan]) -> MeasuredPlan:
    plan = by_fit[WRITTEN]
    changes = {
        name: _spanning(change, [each.changes[name] for each in by_fit.values()])
        for name, change in plan.changes.items()
    }
    under = {
        n: UnderFit(results=each.estimates, changes=each.changes) for n, each in by_fit.items()
    }
    warnings = plan.warnings + list(fit_warnings(scenario, by_fit))
    return plan.model_copy(update={"changes": changes, "fits": under, "warnings": warnings})


def _spanning(change: Estimate, each: Sequence[Estimate]) -> OverFits:
    """If one fit has no interval, the others' would pass for the whole range, so there is none."""
    ends = [end for one in each for end in (one.low, one.high) if end is not None]
    low, high = (min(ends), max(ends)) if len(ends) == 2 * len(each) else (None, None)
    return OverFits(
        mean=change.mean, low=change.low, high=change.high, fits_low=low, fits_high=high
    )
