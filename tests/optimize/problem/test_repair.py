from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimize import Constraint, ProblemError, Space, Variable
from optimize.problem.repair import repair, require_feasible
from tests.optimize.problems import week, weekly_hours


def test_a_constraint_that_rounding_breaks_is_mended_nearby():
    point = np.array([[8.0] * 7 + [11.4] * 6 + [8.6]])
    assert weekly_hours(point) == pytest.approx(21)
    assert weekly_hours(np.rint(point)) == 19
    plan = repair(week(), point)
    assert weekly_hours(plan) == 21
    assert np.abs(plan - point).max() <= 1


def test_a_feasible_plan_is_left_alone():
    plan = np.array([[8.0] * 7 + [20.0] * 6 + [8.0]])
    assert (repair(week(), plan) == plan).all()


def test_a_short_day_is_closed_or_lengthened_whichever_is_nearer():
    plan = repair(week(least=5), np.array([8.0] * 7 + [9.0, 12.0] + [20.0] * 5))[0]
    assert (plan[7:] - plan[:7])[:2].tolist() == [0, 5]


def test_real_variables_land_on_an_equality():
    space = Space(
        [Variable(n, 0, 1) for n in "abc"], [Constraint("all", dict.fromkeys("abc", 1), 1, 1)]
    )
    plans = repair(space, np.random.default_rng(0).uniform(-1, 2, (50, 3)))
    assert space.feasible(plans).all()
    assert plans.sum(axis=1) == pytest.approx(1)


constraints = st.builds(
    lambda weights, low, width, or_zero: Constraint(
        "rule", dict(zip("abc", weights, strict=True)), low, low + width, or_zero and low > 0
    ),
    st.tuples(*[st.integers(-3, 3)] * 3),
    st.integers(-4, 8),
    st.integers(0, 4),
    st.booleans(),
)


@settings(max_examples=60)
@given(st.lists(constraints, max_size=3), st.tuples(*[st.floats(-2, 6)] * 3))
def test_repair_succeeds_exactly_when_enumeration_finds_a_plan(rules, point):
    space = Space([Variable(name, 0, 4, integer=True) for name in "abc"], rules)
    if space.feasible(np.array(list(product(range(5), repeat=3)), float)).any():
        assert space.feasible(repair(space, np.array(point))).all()
    else:
        with pytest.raises(ProblemError, match="No plan"):
            repair(space, np.array(point))


def test_only_the_constraints_in_conflict_are_named():
    hours = week().constraints[-1].coefficients
    extra = [Constraint("harmless", {"open0": 1}, low=8), Constraint("20 at most", hours, high=20)]
    with pytest.raises(ProblemError, match=r"all of: 21 hours; 20 at most\."):
        require_feasible(week(extra))


def test_plans_that_mean_the_same_are_one():
    closed_at = lambda hour: [8.0] * 6 + [hour] + [20.0] * 6 + [hour]  # noqa: E731
    assert week().distinct(np.array([closed_at(9), closed_at(15)])).tolist() == [closed_at(8)]


@pytest.mark.parametrize("bounds", [(2, 1), (0, np.inf), (0.5, 2)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(ProblemError, match="'n'"):
        Variable("n", *bounds, integer=True)
