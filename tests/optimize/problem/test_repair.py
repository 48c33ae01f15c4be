import os
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import OptimizeResult, milp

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
@given(st.lists(constraints, max_size=3), st.tuples(*[st.floats(-2, 6)] * 3), st.booleans())
def test_repair_succeeds_exactly_when_enumeration_finds_a_plan(rules, point, listed):
    space = Space([Variable(name, 0, 4, integer=True) for name in "abc"], rules)
    if not listed:
        vars(space)["listing"] = None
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


def packs(today=None):
    """Walking gets stuck on this equality, and the plans are too many to list."""
    variables = [Variable(name, 0, 300, integer=True) for name in "abc"]
    rule = Constraint("all", {"a": 17, "b": 11, "c": 6.5}, 301, 301)
    return Space(variables, [rule], example=today)


def test_the_solver_is_asked_again_without_presolve_and_prints_nothing(monkeypatch, capfd):
    def fragile(costs, *, options, **program):
        os.write(1, b"a native library's remark\n")
        if options["presolve"]:
            return OptimizeResult(x=None, status=4)
        return milp(costs, options=options, **program)

    monkeypatch.setattr("optimize.problem.nearest.milp", fragile)
    points = np.random.default_rng(0).uniform(0, 30, (8, 3))
    assert packs().feasible(repair(packs(), points)).all()
    assert capfd.readouterr().out == ""


def test_a_solver_that_gives_up_has_proved_nothing(monkeypatch):
    gives_up = lambda *_, **__: OptimizeResult(x=None, status=1)  # noqa: E731
    monkeypatch.setattr("optimize.problem.nearest.milp", gives_up)
    point = np.array([17.7, 0, 0])
    assert repair(packs(np.array([10.0, 6, 10])), point).tolist() == [[10, 6, 10]]
    with pytest.raises(ProblemError, match="There may be one"):
        repair(packs(), point)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_constraints_hold_alike_in_any_unit(unit):
    variables = [Variable("a", 0, unit), Variable("b", 0, unit), Variable("n", 0, 9, integer=True)]
    rules = [Constraint("mix", {"a": 1, "b": 3, "n": unit / 7}, unit, unit)]
    space = Space(variables, [*rules, Constraint("order", {"a": 1, "b": -1}, low=0)])
    plans = repair(space, np.random.default_rng(0).random((30, 3)) * space.high)
    assert plans @ [1 / unit, 3 / unit, 1 / 7] == pytest.approx(np.ones(30), rel=1e-6)
    assert (plans[:, 0] - plans[:, 1] > -1e-6 * unit).all()
    assert not space.feasible(np.array([1.001 * unit / 4, unit / 4, 0]))
    with pytest.raises(ProblemError, match="No plan within"):
        require_feasible(Space(variables, [*rules, Constraint("a", {"a": 1}, low=1.01 * unit)]))


def test_a_fleet_is_shared_among_hundreds_of_bases_by_rounding_the_largest_shares_up():
    names = [f"base{n}" for n in range(300)]
    rule = Constraint("fleet", dict.fromkeys(names, 1), 40, 40)
    space = Space([Variable(name, 0, 3, integer=True) for name in names], [rule])
    points = 40 * np.random.default_rng(0).dirichlet(np.full(300, 20), 5)
    for plan, point in zip(repair(space, points), points, strict=True):
        assert np.flatnonzero(plan).tolist() == sorted(np.argsort(point)[-40:])
