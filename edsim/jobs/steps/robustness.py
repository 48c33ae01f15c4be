"""The price of robustness: what planning for the worst variant costs in the normal one.

Plans for the normal variant alone are validated beside the search's own. Each recommended plan then
gets a rival: the best of them all for the normal variant that is no worse there in any other
objective, and so costs no more. The best of many has a selection bias, so the two are compared on
new seeds.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.findings import Protection
from edsim.jobs.steps.measuring import measured_plan
from edsim.scenario.variants import heeding_normal_only, priced_in
from optimize.arrays import Floats
from optimize.judging.validation import Validation, outcomes
from optimize.problem import Problem, Purpose, Seed
from optimize.running.evaluator import Evaluator
from optimize.solving import search

if TYPE_CHECKING:
    from surrogate import Surrogate

NOTE = "normal_search"
ROUNDING = 1e-9


def search_normal(
    normal: Problem, evaluator: Evaluator, method: str, options: Mapping[str, Any]
) -> Floats:
    """The plans of the same search, with the same budget, for the normal variant alone.

    The first search sampled little around these plans, so reusing its samples would favour its own
    answer. The study keeps the plans.
    """
    asked = {"method": method, "options": dict(options), "budget": evaluator.budget}
    if evaluator.store.note(NOTE, {}).get("asked") != asked:
        blind = _side_evaluator(
            evaluator, normal, evaluator.budget, "Searching without the variants"
        )
        plans = search(blind, method, options).plans
        evaluator.store.set_notes(**{NOTE: {"asked": asked, "plans": plans.tolist()}})
    return _stored(evaluator)


def solve_normal(evaluator: Evaluator, model: "Surrogate", variants: int) -> Floats:
    """Such plans with no new samples: the surrogate's, and those of any earlier search."""
    from optimize.methods.adaptive.loop import solve_again  # which loads PyTorch

    problem, earlier = heeding_normal_only(evaluator.problem, variants), _stored(evaluator)
    rng = Seed(evaluator.seed, Purpose.SEARCH, 0).generator("solving for the normal variant")
    solved = solve_again(problem, model, evaluator.store.plans(), rng)
    return np.vstack([earlier[problem.space.feasible(earlier)], solved])


def price_of_robustness(
    evaluator: Evaluator, validation: Validation, variants: int
) -> list[Protection]:
    """A comparison for each plan of the front. `variants` counts the normal one too."""
    if not (variants and validation.front):
        return []
    problem, count = evaluator.problem, validation.replications
    candidates = validation.front + validation.others
    plans = np.array([outcome.plan for outcome in candidates])
    means = np.array(
        [[o.estimates[name].mean for name in problem.outputs] for o in candidates], float
    )
    normal = heeding_normal_only(problem, variants)
    rivals = [_rival(normal, plans, means, row) for row in range(len(validation.front))]
    pairs = {row: [rival, row] for row, rival in enumerate(rivals) if rival != row}
    runs = count * len({row for pair in pairs.values() for row in pair})
    judge = _side_evaluator(evaluator, problem, runs, "Pricing the protection")
    return [
        _paired_comparison(judge, plans[pairs[row]], count) if row in pairs else Protection()
        for row in range(len(rivals))
    ]


def _rival(normal: Problem, plans: Floats, means: Floats, row: int) -> int:
    costs, main = normal.costs(plans, means), priced_in(normal)
    no_worse = (costs <= costs[row] + ROUNDING).all(axis=1) & (normal.violation(means) == 0)
    better = np.flatnonzero(no_worse & (costs[:, main] < costs[row, main] - ROUNDING))
    return int(better[costs[better, main].argmin()]) if len(better) else row


def _paired_comparison(judge: Evaluator, pair: Floats, count: int) -> Protection:
    problem, values = judge.problem, judge.evaluate(pair, count, Purpose.MEASUREMENT)
    rival, own = (
        measured_plan(problem, one) for one in outcomes(problem, pair, values, paired=True)
    )
    return Protection(rival=rival.decision, changes=own.changes)


def _stored(evaluator: Evaluator) -> Floats:
    plans = evaluator.store.note(NOTE, {}).get("plans", [])
    return np.array(plans, dtype=float).reshape(-1, len(evaluator.problem.space))


def _side_evaluator(evaluator: Evaluator, problem: Problem, budget: int, stage: str) -> Evaluator:
    """An evaluator whose results stay out of the study, whose samples are all of one problem."""
    return Evaluator(
        problem,
        budget,
        seed=evaluator.seed,
        workers=evaluator.workers,
        progress=evaluator.progress,
        stage=stage,
    )
