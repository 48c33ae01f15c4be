"""How the last replications of a search for one objective decide its answer.

A heat ranks the contenders. With limits, its winner is then checked against them. Without, it is
probed directly, and a last heat has the best few, or else the winner and where probing led.
"""

from typing import Any

import numpy as np

from optimize.arrays import Floats, Ints
from optimize.judging.validation import EVALUATIONS_EACH
from optimize.methods.adaptive.checking import MARGIN, checked
from optimize.methods.adaptive.contest import Heats, lead, savings
from optimize.methods.adaptive.landscape import tightened
from optimize.methods.adaptive.probing import affordable_sweeps, probed, sweep_cost
from optimize.methods.adaptive.region import STEPS, Region
from optimize.problem import Problem

FIRST_HEAT_SHARE, TESTING_SHARE, LAST_HEAT_SHARE = 0.04, 0.12, 0.02  # of the budget
FINALISTS = 3
FIRST_PROBE = 0.5  # spreads
CONVINCING = 1.0  # standard errors
SAFER = (1.0, 2.5, 6.0)  # further margins, in standard errors of validation


def reserve(problem: Problem, budget: int, batches: float) -> int:
    """The replications that `finish` wants, if it may have so many batches."""
    testing, size = int(TESTING_SHARE * budget) * (batches > 1), len(problem.space)
    if not problem.limits:
        testing = affordable_sweeps(size, testing) * sweep_cost(size)
    return int((FIRST_HEAT_SHARE + LAST_HEAT_SHARE) * budget) + testing if batches else 0


def finish(region: Region, batches: float) -> tuple[Floats, dict[str, Any]]:
    """The answer, then any plans with wider margins."""
    heats, safer = Heats(judge := region.sampler.evaluator, batches), _safer(region)
    field = region.space.distinct(np.vstack([region.contenders(today=True), safer]))
    wanted = max(int(FIRST_HEAT_SHARE * judge.budget), len(field)) if batches > 1 else judge.budget
    if not (runs := min(wanted, heats.remaining) // len(field)):
        answer, safer = field[0], np.vstack([field[1:], safer])  # validation has to test them
    else:
        values = heats.run(field, runs)
        if not region.problem.limits:
            order = _ranked(region, field, values)
            answer = _confirmed(region, heats, field[order], values[order])
        else:
            answer = _within_limits(region, heats, field, values)
    source = region.sources.get(answer.tobytes(), "network")
    return np.vstack([answer, safer]), {"answer_from": source}


def _ranked(region: Region, field: Floats, values: Floats) -> Ints:
    return np.argsort(region.problem.costs(field, region.corrected(field, values))[:, 0])


def _within_limits(region: Region, heats: Heats, field: Floats, values: Floats) -> Floats:
    """The incumbent comes first. So few seeds cannot fix a level, so they only compare with it."""
    problem, means = region.problem, region.corrected(field, values)
    if np.isfinite(means[0]).all():
        means = means - means[0] + region.merit.landscape.means(field[:1])
    costs = problem.costs(field, means)[:, 0]
    excess = tightened(problem, region.errors).excess(means)
    safest = field[np.lexsort((costs, excess))[0]]
    if heats.remaining < 2:
        return np.asarray(safest)
    # The check can mend a small excess, which costs less than a plan from far away.
    cheapest = field[np.lexsort((costs, excess > excess[0]))[0]]
    choices = region.space.distinct(np.vstack([cheapest, field[0], safest]))
    answer = checked(region, heats, choices)
    return np.asarray(safest if answer is None else answer)


def _confirmed(region: Region, heats: Heats, field: Floats, values: Floats) -> Floats:
    """The `field` is ranked by its `values` in the first heat."""
    judge, today = heats.evaluator, region.today
    steps = FIRST_PROBE * region.extent.spread * region.rng.choice([-1, 1], len(region.space))
    direct = probed(heats, field[0], steps, heats.remaining - int(LAST_HEAT_SHARE * judge.budget))
    moved = bool((direct != field[0]).any())
    rows = sorted(
        {*range(len(field))[: 1 if moved else FINALISTS], *today.among(field) * today.stands}
    )
    field, values = field[rows], values[rows]
    plans = np.vstack([field, direct]) if moved else field
    if runs := heats.remaining // len(plans):
        last = heats.run(plans, runs)
        values = np.hstack([values, last[: len(field)]])
    winner = _ranked(region, field, values)[0]
    tested = moved and runs and np.isfinite(last[-1]).all()
    if tested and lead(savings(region.problem, last[-1], last[winner])) > CONVINCING:
        region.sources[direct.tobytes()] = "samples"
        return direct
    today.meet(field, values, winner, region.sampler.noise)
    if today.stands and np.isfinite(values[today.among(field)]).all():
        pair = np.vstack([field[winner], today.plans])
        if today.holds(region.fit.model.predict_members(pair)):
            return np.asarray(pair[1])
    return np.asarray(field[winner])


def _safer(region: Region) -> Floats:
    """A plan close to a limit may fail validation, so some keep further from it."""
    error = region.fit.deviation / np.sqrt(EVALUATIONS_EACH * region.problem.replications)
    plans = [region.cloud[:0]]
    for margin in SAFER if region.problem.limits else ():
        landscape = region.keeping(MARGIN * region.errors + margin * error)
        plans.append(region.steps(region.incumbent, landscape, STEPS.max(keepdims=True)))
    return np.vstack(plans)
