"""Measure plans again under each of the scenario's other fits, for the range of each change."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from edsim.findings import Estimate, EstimateOverFits, MeasuredPlan, UnderFit
from edsim.jobs.steps.measuring import attempt_all, measured_plan
from edsim.report.text.doubts import fit_warnings
from edsim.scenario import Engine, Scenario
from edsim.scenario.fits import WRITTEN
from optimize.arrays import Floats
from optimize.judging.validation import outcomes
from optimize.problem import Seed
from optimize.running.progress import Progress
from optimize.running.workers import Workers

# Of a plan's validation seeds. Fits differ by far more than this many leave to chance.
REPLICATIONS_PER_FIT = 60


def measure_under_fits(
    scenario: Scenario,
    engine: Engine,
    plans: Sequence[MeasuredPlan],
    seeds: Sequence[Seed],
    workers: Workers,
    progress: Progress,
    before: Scenario | None = None,
) -> list[MeasuredPlan]:
    """The plans, each with its results under every fit and the range of each change.

    Today's plan comes first, if there is one. In a what-if it is run in the scenario `before`. The
    `seeds` are among those that measured the plans.
    """
    if not (scenario.fits and plans):
        return list(plans)
    batch, runs = _as_array(plans), (seeds, workers, progress)
    if before is None:
        return with_ranges(scenario, engine, plans, outputs_by_fit(scenario, engine, batch, *runs))
    today = outputs_by_fit(before, engine, batch[:1], *runs)
    others = outputs_by_fit(scenario, engine, batch[1:], *runs)
    values = {fit: np.concatenate([today[fit], others[fit]]) for fit in others}
    return with_ranges(scenario, engine, plans, values)


def outputs_by_fit(
    scenario: Scenario,
    engine: Engine,
    plans: Floats,
    seeds: Sequence[Seed],
    workers: Workers,
    progress: Progress,
) -> dict[str, Floats]:
    """Under each fit, the outputs by (plan, seed, output)."""
    asked, found = scenario.problem(engine), {}
    for fit in scenario.fits:
        problem = fit.problem(asked, scenario.variants, engine)
        stage = partial(progress, f"Measuring under the fit '{fit.label}'")
        found[fit.name] = attempt_all(problem, plans, seeds, workers, stage)[0]
    return found


def with_ranges(
    scenario: Scenario, engine: Engine, plans: Sequence[MeasuredPlan], values: Mapping[str, Floats]
) -> list[MeasuredPlan]:
    """The plans with each fit's outputs, `values`, in which today's plan comes first."""
    if not values:
        return list(plans)
    problem, found = scenario.problem(engine), [{WRITTEN: plan} for plan in plans]
    costs = [problem.objectives[i].name for i in problem.closed_form]  # which no fit alters
    for fit, own in values.items():
        results = outcomes(problem, _as_array(plans), own, paired=problem.baseline is not None)
        for by_fit, plan, result in zip(found, plans, results, strict=True):
            under = measured_plan(problem, result)
            changes = under.changes | {name: plan.changes[name] for name in costs if plan.changes}
            by_fit[fit] = under.model_copy(update={"changes": changes})
    return [_joined(scenario, by_fit) for by_fit in found]


def _as_array(plans: Sequence[MeasuredPlan]) -> Floats:
    return np.array([list(plan.decision.values()) for plan in plans], dtype=float)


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


def _spanning(change: Estimate, each: Sequence[Estimate]) -> EstimateOverFits:
    """The change with the span of all fits' intervals. There is none if any fit lacks one."""
    ends = [end for one in each for end in (one.low, one.high) if end is not None]
    low, high = (min(ends), max(ends)) if len(ends) == 2 * len(each) else (None, None)
    return EstimateOverFits(
        mean=change.mean, low=change.low, high=change.high, fits_low=low, fits_high=high
    )
