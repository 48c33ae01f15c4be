"""Validation near a limit: stock that may run short on at most a tenth of days."""

import numpy as np
import pytest
from scipy.stats import norm

from optimize import Limit, Objective, Space, Variable, function_problem
from optimize.judging.validation import validate
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.solving import conclude


def short(decision, seed):
    return float(np.random.default_rng([seed, int(decision["site"])]).normal() > decision["stock"])


STORE = function_problem(
    short,
    Space([Variable("stock", -3, 5), Variable("site", 0, 99, integer=True)]),
    [Objective("cost", "stock")],
    [Limit("short", high=0.1)],
    baseline={"stock": 5, "site": 0},
    replications=4,
)


def at_risk(*risks):
    """Each plan has a site of its own, and so its own noise."""
    return np.column_stack([norm.isf(risks), range(len(risks))])


@pytest.mark.parametrize("seed", range(8))
def test_neither_a_lucky_sample_nor_a_dear_fallback_replaces_a_good_answer(seed):
    evaluator = Evaluator(STORE, 3000, seed=seed)
    evaluator.evaluate(at_risk(*np.linspace(0.11, 0.2, 40)), 10)
    solution = conclude(evaluator, SearchResult(answers := at_risk(0.07, 0.005)))
    (best,) = solution.validation.front
    assert best.plan.tolist() == answers[0].tolist()
    assert best.estimates["short"].mean <= 0.1
    assert solution.validation_replications <= 3000
    assert len(solution.validation.others) == len(solution.result.plans)  # with today's plan


def test_a_late_plan_must_surely_keep_the_limit():
    plans = at_risk(0.001, *[0.13] * 20)
    late = {plan.tobytes() for plan in plans[1:]}
    (lucky,) = validate(Evaluator(STORE, 10**4), plans, 40).front
    (sure,) = validate(Evaluator(STORE, 10**4), plans, 40, late).front
    assert lucky.plan.tobytes() in late
    assert sure.plan.tolist() == plans[0].tolist()


def test_validation_is_no_longer_if_nothing_is_in_doubt_or_its_length_is_given():
    for risk, given in (1e-6, None), (0.1, 40):
        solution = conclude(Evaluator(STORE, 3000), SearchResult(at_risk(risk)), given)
        assert solution.validation_replications == 2 * 40
