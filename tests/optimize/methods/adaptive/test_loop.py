from itertools import product
from zlib import crc32

import numpy as np
import pytest

from optimize import ProblemError, Space, Variable, function_problem, solve
from optimize.judging.selection import probability_of_correct_selection
from optimize.methods.adaptive.pareto import local_search
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.methods.parts.response_surface import ResponseSurface
from optimize.problem.lattice import Lattice
from optimize.problem.space import Constraint
from optimize.running.evaluator import Evaluator
from optimize.solving import search
from tests.optimize.problems import (
    bowl,
    bowl_height,
    limited_bowl,
    staffing,
    staffing_wait,
    week,
)


def test_every_headcount_gets_nearly_its_best_plan():
    front = solve(staffing(), "adaptive", budget=400).validation.front
    plans = np.array([p for p in product(range(1, 9), repeat=3) if p[0] >= p[1]], float)
    assert len(front) >= 18  # of 22 headcounts
    best = [min(map(staffing_wait, plans[plans.sum(axis=1) <= o.plan.sum()])) for o in front]
    ratios = np.divide([staffing_wait(outcome.plan) for outcome in front], best)
    assert ratios.mean() < 1.015
    assert ratios.max() < 1.1


def test_overloaded_plans_do_not_blur_the_optimum():
    def cliff(plan):
        return bowl_height(plan) + 500 * max(plan[1] - 0.5, 0) ** 2

    (answer,) = solve(bowl(cliff), "adaptive", budget=600).validation.front
    assert bowl_height(answer.plan) < 1.02


def test_the_answer_meets_a_binding_limit_on_fresh_seeds():
    (answer,) = solve(limited_bowl(), "adaptive", budget=400).validation.front
    assert answer.estimates["sum"].mean >= 1
    assert bowl_height(answer.plan) < bowl_height(np.array([0.95, 0.05])) + 0.15


@pytest.mark.slow
def test_a_front_over_many_variables_is_near_the_best_at_every_headcount():
    demand = np.linspace(1, 9, 24)
    space = Space([Variable(f"shift{n}", 1, 8, integer=True) for n in range(24)])
    problem = staffing(lambda plan: (demand / plan).sum(), space=space, baseline=np.full(24, 4.0))
    plans = searched(problem, 400)
    unrounded_best = np.sqrt(demand).sum() ** 2 / plans.sum(axis=1)
    assert np.median((demand / plans).sum(axis=1) / unrounded_best) < 1.1
    assert np.ptp(plans.sum(axis=1)) > 100


def searched(problem, budget, **options):
    return search(Evaluator(problem, budget), "adaptive", options).plans


@pytest.mark.parametrize("penalty", [1e12, np.inf])
def test_the_best_plan_is_found_beside_a_penalty(penalty):
    def cost(plan, seed):
        beds, porters = plan["beds"] - 9.5, plan["porters"] - 3.5
        true = 90 / beds + 25 / porters + 3 * beds + 4 * porters if beds > 0 < porters else penalty
        return true * np.random.default_rng(seed).normal(1, 0.02)

    space = Space([Variable("beds", 1, 50, True), Variable("porters", 1, 20, True)])
    problem = function_problem(cost, space, "cost", baseline={"beds": 30, "porters": 12})
    assert searched(problem, 400).tolist() == [[15, 6]]


def test_today_is_kept_if_nothing_that_the_network_learns_is_better():
    problem = bowl(lambda plan: bowl_height(plan) * (plan != 1).any())
    assert searched(problem, 150).tolist() == [[1, 1]]


def test_a_good_start_is_not_lost_in_noise():
    def cost(plan, seed):
        x = np.array(list(plan.values()))
        own = np.random.default_rng([seed, crc32(x.tobytes())])
        return np.log1p(((x - 3) ** 2).sum()) + own.normal(0, 3)

    space = Space([Variable(f"x{n}", 0, 10) for n in range(6)])
    problem = function_problem(cost, space, "cost", baseline=dict.fromkeys(space.names, 3))
    (answer,) = solve(problem, "adaptive", budget=300, validation=400).validation.front
    assert np.log1p(((answer.plan - 3) ** 2).sum()) < 0.5  # a random plan has about 4


def test_the_best_of_ten_thousand_swaps_is_sought_among_many():
    gains, names = np.random.default_rng(0).normal(size=200), [f"x{n}" for n in range(200)]
    one_each = [
        Constraint(half[0], dict.fromkeys(half, 1), 1, 1) for half in (names[::2], names[1::2])
    ]
    space = Space([Variable(name, 0, 1, integer=True) for name in names], one_each)
    evaluator = Evaluator(bowl(lambda plan: gains @ plan, space=space, baseline=None), 600)
    (answer,) = search(evaluator, "adaptive", {}).plans
    assert len(evaluator.history().plans) > 200
    assert gains @ answer < np.quantile(gains[::2, None] + gains[1::2], 0.002)


@pytest.mark.parametrize("make", [bowl, staffing])
@pytest.mark.parametrize("rounds", [1, 3])
def test_the_budget_is_spent_within_so_many_batches(make, rounds, monkeypatch):
    evaluator, batches = Evaluator(make(), 240), []
    call = evaluator.evaluate_all
    monkeypatch.setattr(evaluator, "evaluate_all", lambda *ask: batches.append(ask) or call(*ask))
    search(evaluator, "adaptive", {"rounds": rounds})
    assert len(batches) == rounds
    assert evaluator.used > 0.8 * 240


class Concave:
    """A wait that falls ever faster with the headcount: weighted sums see only its two ends."""

    def predict_members(self, x):
        return self.value_and_gradient(x)[0][None]

    def value_and_gradient(self, x):
        total = x.sum(axis=1, keepdims=True)
        return -(total**2), np.repeat(-2 * total, 3, axis=1)[:, None]


def test_the_front_is_more_than_its_convex_hull():
    pool = np.array([[1.0, 1, 1], [8, 8, 8]])
    surface = ResponseSurface.over(staffing(), Concave(), pool)
    found = local_search(surface, pool, pool, 15, AdaptiveSettings(), np.random.default_rng(0))
    assert sorted(set(found.sum(axis=1))) == list(range(3, 25))


def test_days_that_must_be_alike_move_together():
    same = [Constraint("same", {f"{k}0": 1, f"{k}1": -1}, 0, 0) for k in ("open", "close")]
    plan = np.array([[9.0] * 7 + [15.0] * 7])
    moved = Lattice(week(same)).neighbours(plan, plan, np.random.default_rng(0), 1000)
    assert [8, 8] in moved[:, :2].tolist()


def test_the_probability_of_correct_selection_is_normal():
    found = probability_of_correct_selection(np.array([-1.96, 0, 0]), np.array([1.0, 1, 0]))
    assert found == pytest.approx([0.975, 0.5, 1], abs=1e-4)


def test_a_linear_surrogate_has_no_hidden_layer_and_still_finds_the_bowl():
    result = search(Evaluator(bowl(), 200), "adaptive", {"surrogate": "linear"})
    assert result.surrogate.settings.hidden == ()
    assert bowl_height(result.plans[0]) < 1.02


@pytest.mark.parametrize("options", [{"surrogate": "forest"}, {"descent": "off"}])
def test_an_unknown_choice_is_refused(options):
    with pytest.raises(ProblemError, match=f"The option {next(iter(options))} is"):
        searched(bowl(), 100, **options)


def test_a_crossover_replaces_one_whole_day():
    plans = np.tile([9.0] * 7 + [15.0] * 7, (20, 1))
    donor = np.array([[16.0] * 7 + [20.0] * 7])
    crossed = Lattice(week()).crossover(plans, donor, np.random.default_rng(0))
    moved = crossed[:, :7] == 16
    assert (moved.sum(axis=1) == 1).all()
    assert (moved == (crossed[:, 7:] == 20)).all()


def test_a_small_space_takes_no_more_rounds_than_a_large_one():
    space = Space([Variable(f"shift{n}", 1, 3, integer=True) for n in range(3)])
    problem = staffing(space=space, baseline=np.full(3, 2.0))
    result = search(Evaluator(problem, 1000), "adaptive", {"surrogate": "linear"})
    assert result.notes["rounds"] < 16
