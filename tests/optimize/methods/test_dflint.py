from itertools import islice
from math import gcd

import numpy as np
import pytest

from optimize import Constraint, Limit, Objective, Problem, ProblemError, Space, Variable
from optimize.methods.dflint import PrimitiveSearch, new_directions
from optimize.running.evaluator import Evaluator
from optimize.solving import search
from tests.optimize.problems import Noisy, bowl, staffing, staffing_wait, timetable

THESIS = {"scaled": False, "warm": False, "recheck": False, "replications": 1}


def box(size, high, constraints=()):
    return Space([Variable(f"z{n}", 0, high, integer=True) for n in range(size)], constraints)


def trials(function, space, start, memory=4):
    """The distinct points that a whole search looks at, in order."""
    seen = {}

    def recorded(point):
        return seen.setdefault(tuple(point.astype(int).tolist()), function(point)), 0.0

    PrimitiveSearch(recorded, space, np.array(start, dtype=float), memory).run()
    return seen


def test_the_first_steps_are_those_worked_out_on_paper():
    # From 0, half the range is accepted (|8 - 11| < 11), and so is its double (5 < 11), although
    # that is worse.
    seen = trials(lambda z: abs(z[0] - 11), box(1, 16), [0])
    assert list(seen)[:3] == [(0,), (8,), (16,)]
    assert min(seen, key=seen.get) == (11,)


@pytest.mark.parametrize("memory", [1, 4])
def test_a_new_direction_follows_a_valley_that_no_axis_can(memory):
    seen = trials(lambda z: 100 * abs(z[0] - 2 * z[1]) - z[0], box(2, 12), [0, 0], memory)
    assert min(seen, key=seen.get) == (12, 6)


@pytest.mark.parametrize("size", [2, 3, 14, 60])
def test_new_directions_are_primitive_and_new(size):
    found = [tuple(v.astype(int)) for v in islice(new_directions(box(size, 3), np.eye(size)), 200)]
    assert found
    assert all(gcd(*vector) == 1 and np.count_nonzero(vector) > 1 for vector in found)
    assert len({*found, *(tuple(-np.array(vector)) for vector in found)}) == 2 * len(found)


def test_a_plan_that_breaks_a_constraint_is_never_simulated():
    problem = timetable()
    search(evaluator := Evaluator(problem, 150), "dflint", {"replications": 1})
    assert evaluator.used > 100
    assert problem.space.feasible(evaluator.history().plans).all()


@pytest.mark.parametrize(
    ("constraint", "best"),
    [
        (Constraint("same", {"z0": 1, "z1": -1}, 0, 0), [5, 5, 4]),
        (Constraint("eight in all", {"z0": 1, "z1": 1, "z2": 1}, 8, 8), [5, 1, 2]),
    ],
)
def test_it_moves_along_an_equality(constraint, best):
    simulator = Noisy(lambda z: ((z - [7, 3, 4]) ** 2).sum())
    problem = Problem(box(3, 9, [constraint]), simulator, [Objective("miss")], replications=1)
    assert search(Evaluator(problem, 200), "dflint", THESIS).plans.tolist() == [best]


def test_the_penalty_grows_until_the_limit_holds():
    simulator = Noisy(lambda z: (-1e5 * z[0], z[0]), noise=0)
    limits, start = [Limit("size", high=370)], np.array([1000.0])
    problem = Problem(box(1, 1000), simulator, [Objective("gain")], limits, start, replications=1)
    assert search(Evaluator(problem, 200), "dflint", THESIS).plans.tolist() == [[370]]


def test_the_thesis_s_sums_are_unscaled_and_share_the_budget():
    result = search(Evaluator(staffing(), 3000), "dflint", THESIS | {"weights": 3})
    # Half of 90 / a + 40 / b + 10 / c and half of a + b + c is least at the rounded square roots.
    assert [found["minimum"] for found in result.notes["sums"]] == [[8, 8, 8], [8, 6, 3], [1, 1, 1]]
    short = search(Evaluator(timetable(), 61), "dflint", THESIS | {"weights": 3})
    assert [found["evaluations"] for found in short.notes["sums"]] == [20, 20, 20]


def test_scaled_sums_do_not_depend_on_the_units():
    problems = [
        staffing(simulator=Noisy(lambda z, k=k: k * staffing_wait(z), 0)) for k in (1, 1024)
    ]
    one, other = (search(Evaluator(problem, 60), "dflint", {}).plans for problem in problems)
    np.testing.assert_array_equal(one, other)


def test_real_variables_are_refused_by_name():
    with pytest.raises(ProblemError, match="'x' is real"):
        search(Evaluator(bowl(), 100), "dflint", {})


@pytest.mark.parametrize("method", ["dflint", "nsga2", "random"])
def test_a_problem_that_asks_for_one_replication_gets_one(method):
    evaluator = Evaluator(staffing(replications=1), 400)
    search(evaluator, method, {})
    assert set(evaluator.history().replications) == {0}
