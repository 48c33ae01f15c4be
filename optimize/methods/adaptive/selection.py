"""Ranking and selection: the last replications of a search for one objective decide its answer.

All contenders are run on common seeds. Without limits, the best few are then run again. With
limits, the winner is run alone, to measure how far it is from them: the surrogate's level rests on
few seeds, and the winner is where its error is most likely to be favourable.
"""

import numpy as np

from optimize.arrays import Floats
from optimize.judging.validation import EVALUATIONS_EACH, FEWEST
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.methods.adaptive.trust_region import TrustRegionSearch
from optimize.problem import Purpose
from optimize.running.evaluator import Evaluator

FINALISTS = 3
LAST_STEPS = (0.15, 0.4, 1.0, 2.5, 6.0)  # in radii


def reserve(evaluator: Evaluator, settings: AdaptiveSettings, batches: int) -> int:
    """The replications that `select` wants, if it may have so many batches."""
    checking = settings.checking_share if evaluator.problem.limits and batches > 1 else 0
    return int((settings.selection_share + checking) * evaluator.budget) if batches else 0


def select(region: TrustRegionSearch, batches: int) -> Floats:
    """The answer, then any other plans that validation should try."""
    evaluator, limits = region.sampler.evaluator, region.problem.limits
    plans = region.contenders()
    first = left = evaluator.remaining if batches else 0
    if batches > 1:
        first = left // 3 if limits else 2 * left // 3
    runs = min(max(first, len(plans)), left) // len(plans)
    if not runs:
        return np.vstack([plans, _within_limits(region, plans[0], None)]) if limits else plans

    values = evaluator.evaluate(plans, runs, Purpose.SELECTION)
    best = region.ranking(plans, values)[: 1 if limits else FINALISTS]
    plans, values = plans[best], values[best]
    if batches > 1 and (more := evaluator.remaining // len(plans)):
        later = evaluator.evaluate(plans, range(runs, runs + more), Purpose.SELECTION)
        values = np.hstack([values, later])
    if limits:
        return _within_limits(region, plans[0], values[0])
    return np.asarray(plans[region.ranking(plans, values)[:1]])


def _within_limits(region: TrustRegionSearch, plan: Floats, runs: Floats | None) -> Floats:
    """The plan, moved to a margin from where its `runs` show the limits to lie.

    It may still fail validation, so plans with wider margins follow it.
    """
    fit, settings = region.fit, region.settings
    shift, error = np.zeros_like(region.errors), region.errors
    if runs is not None:
        runs = runs[np.isfinite(runs).all(axis=1)]
    if runs is not None and len(runs) >= FEWEST:
        # The output transform lowers the mean of skewed noise, so these runs alone fix the level.
        shift = runs.mean(axis=0) - region.merit.surface.means(plan[None])[0]
        error = np.sqrt(np.maximum(runs.var(axis=0), fit.deviation**2 / 2) / len(runs))
    validation_error = fit.deviation / np.sqrt(EVALUATIONS_EACH * region.problem.replications)
    plans = []
    for wider in (0, *settings.wider_margins):
        merit = region.merit_within(settings.margin * error + wider * validation_error, shift)
        steps = region.steps(plan, merit, LAST_STEPS)
        violations = merit.surface.assess(steps)[1]
        plans.append(steps[np.argmax(violations <= violations.min() + 1e-3)])
    return np.array(plans)
