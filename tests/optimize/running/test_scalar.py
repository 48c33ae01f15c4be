from itertools import repeat

import numpy as np
import pytest

from optimize import Constraint, Objective, Space, Variable
from optimize.errors import ProblemError
from optimize.running.evaluator import Evaluator
from optimize.running.scalar import Scalar
from tests.optimize.problems import bowl, bowl_height, limited_bowl, staffing

PLANE = [Variable("x", -2, 2), Variable("y", -2, 2)]
POINTS = np.array([[0.5, 0.5], [0.75, 0.75]])  # the plans (0, 0) and (1, 1)


def view(problem, budget=100):
    return Scalar(Evaluator(problem, budget), "mine")


def test_integers_and_several_objectives_are_refused():
    with pytest.raises(ProblemError, match="'mine' needs one objective"):
        view(staffing())
    with pytest.raises(ProblemError, match="'a' is an integer"):
        view(staffing(objectives=[Objective("wait")]))


def test_fixed_variables_are_dropped():
    scalar = view(bowl(space=Space([Variable("x", 3, 3, integer=True), Variable("y", -2, 2)])))
    assert scalar.start.tolist() == [0.75]
    assert scalar.plans([0.25]).tolist() == [[3, -1]]


def test_a_space_of_one_plan_is_not_searched():
    scalar = view(bowl(space=Space([Variable("x", 3, 3), Variable("y", 1, 1)])))
    assert scalar.follow(repeat(scalar.start)).plans.tolist() == [[3, 1]]


def test_common_noise_cancels_and_independent_noise_is_never_met_twice():
    scalar = view(bowl())
    gap = bowl_height(np.ones(2)) - bowl_height(np.zeros(2))
    assert np.diff(scalar.common(POINTS, 4), axis=0) == pytest.approx(gap)
    costs = scalar.independent(POINTS, [2, 3]) + scalar.independent(POINTS, 1)
    assert [len(own) for own in costs] == [2, 3, 1, 1]
    assert len({seed for _, seed in scalar.problem.simulator.calls}) == 4 + 7


def test_a_maximised_objective_becomes_a_cost():
    scalar = view(bowl(objectives=[Objective("height", maximize=True)]))
    assert scalar.means(POINTS[0]) == pytest.approx(-1.45, abs=0.03)


def test_a_failed_point_costs_infinity_and_is_not_recommended():
    scalar = view(bowl(lambda plan: np.nan if plan[0] > 0 else 1.0))
    assert np.isinf(scalar.means(POINTS)).tolist() == [False, True]
    assert scalar.result(POINTS[1]).plans.tolist() == [[0, 0]]


def test_a_point_beyond_a_constraint_costs_more_than_its_repaired_plan():
    scalar = view(bowl(space=Space(PLANE, [Constraint("sum", {"x": 1, "y": 1}, high=0)])))
    inside, outside = scalar.means(POINTS)
    assert scalar.plans(POINTS[1]) == pytest.approx(0)
    assert outside > inside


def test_a_point_beyond_a_limit_is_penalised_and_not_recommended():
    scalar = view(limited_bowl())
    beyond, within = scalar.means(POINTS)
    assert beyond > within
    assert scalar.result(POINTS[0]).plans.tolist() == [[1, 1]]


@pytest.mark.parametrize(("stride", "used"), [(0.01, 9), (0.0, 3)])
def test_an_endless_search_ends_when_the_budget_is_spent_or_nothing_is_new(stride, used):
    scalar = view(bowl(), budget=10)

    def wander(point):
        while True:
            scalar.common(point)
            yield point
            point = point - stride

    assert scalar.follow(wander(scalar.start)).plans == pytest.approx(1 - 8 * stride)
    assert scalar.evaluator.used == used
