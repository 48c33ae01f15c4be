import numpy as np
import pytest

from optimize import Limit, Objective, ProblemError
from optimize.methods import ego
from optimize.methods.ego import (
    ACQUISITIONS,
    MARGIN,
    expected_improvement,
    output_transform,
    probability_of_improvement,
)
from optimize.running.evaluator import Evaluator
from optimize.solving import search
from tests.optimize.problems import CENTRE, bowl, bowl_height


def solved(problem, method, budget=90, **options):
    return search(Evaluator(problem, budget, seed=1), method, options).plans[0]


def test_the_formulas_agree_with_draws_from_the_posterior():
    means, deviations, count = np.array([[1.0, 0.2]]), np.array([[2.0, 0.5]]), 100_000
    draws = np.random.default_rng(0).normal(means, deviations, (count, 2))
    least = (0.5 - draws).clip(0).mean(axis=0).min()
    assert expected_improvement(means, deviations, 0.5) == pytest.approx(least, abs=4 / count**0.5)
    chance = (draws.max(axis=1) < 0.5 - MARGIN * np.median(deviations)).mean()
    logarithm = probability_of_improvement(means, deviations, 0.5)
    assert np.exp(logarithm) == pytest.approx(chance, abs=2 / count**0.5)


@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_each_acquisition_finds_the_bottom_beside_an_overloaded_region(acquisition):
    problem = bowl(lambda plan: bowl_height(plan) + 1e5 * max(plan[1] - 0.8, 0))
    assert bowl_height(solved(problem, "ego", acquisition=acquisition)) < 1.05


@pytest.mark.parametrize("sign", [1, -1])
def test_the_worst_of_two_bowls_is_least_between_them_and_within_a_limit(sign):
    def outputs(plan):
        return *(sign * bowl_height(plan - (shift, 0)) for shift in (1, -1)), plan[1]

    worst = Objective("worst", maximize=sign < 0, parts=["east", "west"])
    limits = [Limit("north", low=0.5 if sign > 0 else -2)]
    plan = solved(bowl(outputs, objectives=[worst], limits=limits), "worst-case-ego")
    assert plan[0] == pytest.approx(CENTRE[0], abs=0.2)
    assert plan[1] == pytest.approx(max(CENTRE[1], limits[0].low), abs=0.3)


def test_taming_keeps_good_costs_and_the_order_of_all():
    costs = np.array([[1, 0], [2, np.nan], [0, 3], [1e6, 4], [1e3, 1], [np.inf, np.inf]])
    transformed = output_transform(costs)
    np.testing.assert_array_equal(transformed[:3], costs[:3])
    assert 3 < transformed[4, 0] < transformed[3, 0] < transformed[5, 0] < 40


def test_a_large_budget_buys_replications_and_not_points(monkeypatch):
    monkeypatch.setattr(ego, "MOST_POINTS", 12)
    evaluator = Evaluator(bowl(), 600)
    search(evaluator, "ego", {})
    assert len(evaluator.history().by_plan().plans) <= 12
    assert evaluator.used == 600


def test_an_unknown_acquisition_is_refused_with_the_nearest():
    with pytest.raises(ProblemError, match="confidence-bound"):
        solved(bowl(), "ego", acquisition="confidence_bound")
