import numpy as np
import pytest

from experiments.papers.wild.limits import CASES
from optimize import Constraint, Limit, Objective, ProblemError, Space, solve
from optimize.running.evaluator import Evaluator
from optimize.solving import search
from tests.optimize.problems import CENTRE, Noisy, bowl, bowl_height, limited_bowl

METHOD = "augmented-lagrangian"


def answer(problem, budget=150, **options):
    return search(Evaluator(problem, budget, seed=1), METHOD, options).plans[0]


def exact(function, **changes):
    return bowl(simulator=Noisy(function, noise=0), replications=1, **changes)


@pytest.mark.parametrize("number", [22, 34, 43])
def test_hock_and_schittkowskis_optimum_is_met_from_within_and_the_search_then_stops(number):
    evaluator = Evaluator(CASES[number].problem(), 80)
    assert 0 <= CASES[number].gap(search(evaluator, METHOD, {}).plans[0]) < 1e-4
    assert evaluator.used < 70


@pytest.mark.parametrize(("cost", "limit"), [(1e-6, 1e6), (-1e6, 1e-6)])
def test_neither_units_nor_the_sense_of_the_cost_matter(cost, limit):
    problem = exact(
        lambda plan: (cost * bowl_height(plan), limit * (plan.sum() - 1)),
        objectives=[Objective("height", maximize=cost < 0)],
        limits=[Limit("spare", low=0)],
    )
    np.testing.assert_allclose(answer(problem), [0.95, 0.05], atol=1e-3)


@pytest.mark.parametrize(("low", "high", "total"), [(1, 1.5, 1), (-3, -1, -1), (-1, 1, -0.3)])
def test_either_side_of_a_limit_binds_or_neither(low, high, total):
    problem = exact(lambda x: (bowl_height(x), x.sum()), limits=[Limit("sum", low, high)])
    np.testing.assert_allclose(answer(problem), CENTRE + (total + 0.3) / 2, atol=1e-3)


def test_a_closed_form_cost_is_least_under_a_simulated_wait():
    """The square-root rule: each count goes as the root of its demand over its price."""
    problem = exact(
        lambda plan: (np.array([9, 4]) / (plan + 2.5)).sum(),
        objectives=[Objective("cost", lambda plans: plans @ [1, 4])],
        limits=[Limit("wait", high=7)],
    )
    np.testing.assert_allclose(answer(problem) + 2.5, [3, 1], atol=1e-3)


@pytest.mark.parametrize("low", [-np.inf, 0.4])
def test_a_limit_and_a_linear_constraint_bind_together(low):
    space = Space(bowl().space.variables, [Constraint("gap", {"x": 1, "y": -1}, low, 0.4)])
    problem = exact(lambda x: (bowl_height(x), x.sum()), limits=[Limit("sum", 1)], space=space)
    np.testing.assert_allclose(answer(problem), [0.7, 0.3], atol=1e-3)


def test_a_limit_that_cannot_be_met_gives_the_nearest_plan():
    problem = exact(lambda x: (bowl_height(x), x.sum()), limits=[Limit("sum", low=5)])
    np.testing.assert_allclose(answer(problem), 2, atol=1e-3)


@pytest.mark.slow
def test_the_margin_lets_the_answer_pass_validation():
    def passes(seed, **options):
        found = solve(limited_bowl(), METHOD, budget=150, seed=seed, options=options)
        np.testing.assert_allclose(found.result.plans[0], [0.95, 0.05], atol=0.03)
        return np.array_equal(found.validation.front[0].plan, found.result.plans[0])

    assert sum(map(passes, range(10))) >= 8 > sum(passes(seed, margin=0) for seed in range(10))


def test_a_bad_margin_is_refused():
    with pytest.raises(ProblemError, match="standard errors"):
        answer(limited_bowl(), margin=-1)
