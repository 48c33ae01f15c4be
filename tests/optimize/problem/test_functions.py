import numpy as np
import pandas as pd
import pytest

import optimize
from optimize import Limit, Objective, ProblemError, Space, Variable, function_problem, solve
from optimize.problem.functions import read_outputs

SPACE = Space([Variable("doctors", 1, 6, integer=True)])


def clinic(decision, seed):
    noise = np.random.default_rng(seed).normal(0, 0.1)
    return {"cost": (decision["doctors"] - 4) ** 2 + noise, "busy": 1 / decision["doctors"]}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_closure_is_optimized(workers):
    problem = optimize.function_problem(
        lambda decision, seed: (decision["doctors"] - 4) ** 2, SPACE, ["cost"], replications=2
    )
    solution = optimize.solve(problem, "random", budget=24, workers=workers)
    assert solution.validation.front[0].plan.tolist() == [4]


def test_limits_and_a_baseline_are_read_by_name():
    problem = optimize.function_problem(
        clinic, SPACE, [Objective("cost")], [Limit("busy", high=0.21)], baseline={"doctors": 2}
    )
    best = optimize.solve(problem, "random", budget=120).validation.front[0]
    assert best.plan.tolist() == [5]
    assert best.changes["cost"].mean == pytest.approx(1 - 4)


def test_the_function_gets_plain_numbers_and_no_call_twice():
    calls = []

    def fragile(decision, seed):
        calls.append((decision["doctors"], seed))
        return 1 / (decision["doctors"] - 3)

    solution = optimize.solve(
        optimize.function_problem(fragile, SPACE, "cost"), "random", budget=60
    )
    assert {type(number) for call in calls for number in call} == {int}
    assert len(calls) == len(set(calls))
    assert "ZeroDivisionError" in solution.first_error


@pytest.mark.parametrize(
    "result",
    [2, np.float32(2), {"a": [2], "b": "text"}, pd.Series({"a": 2}), pd.DataFrame({"a": [2]})],
)
def test_usual_forms_of_a_result(result):
    assert read_outputs(result, ["a"]) == {"a": 2.0}


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "returned None"),
        ((1, 2), "Return a dict with wait, cost"),
        ({"waits": 1, "cost": 1}, "Did you mean 'waits'"),
        ({"wait": [1, 2], "cost": 1}, "not one number"),
    ],
)
def test_a_wrong_result_is_explained(result, message):
    with pytest.raises(ValueError, match=message):
        read_outputs(result, ["wait", "cost"])


@pytest.mark.parametrize(("baseline", "message"), [({}, "no value"), ({"doctor": 1}, "Did you")])
def test_a_wrong_baseline_is_refused(baseline, message):
    with pytest.raises(ProblemError, match=message):
        optimize.function_problem(clinic, SPACE, ["cost"], baseline=baseline)


@pytest.mark.parametrize(
    "value", [np.ma.masked, np.ma.masked_all(3).mean(), np.ma.array([4.0], mask=True)]
)
def test_a_masked_result_is_missing_and_not_zero(value):
    assert np.isnan(read_outputs({"a": value}, ["a"])["a"])


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.timedelta64(90, "s"), "in the unit that you want"),
        (np.array([90], "timedelta64[ns]"), "in the unit that you want"),
        (pd.Timedelta(minutes=2), "in the unit that you want"),
        (np.datetime64("2024-01-01"), "in the unit that you want"),
        (np.emath.sqrt(-4), "imaginary"),
    ],
)
def test_a_result_that_a_cast_would_strip_of_its_meaning_is_refused(value, message):
    with pytest.raises(ValueError, match=message):
        read_outputs({"a": value}, ["a"])


@pytest.mark.parametrize("limits", [{"wait": {"at_most": 1}}, "wait", optimize.Limit("wait")])
def test_limits_in_another_form_are_refused(limits):
    with pytest.raises(ProblemError, match=r"as \[Limit\("):
        optimize.function_problem(clinic, SPACE, ["cost"], limits)


STAFF = [Variable("doctors", 1, 8, integer=True), Variable("night nurses", 1, 12, integer=True)]


def _clinic(decision, seed):
    return 60 / decision["doctors"] + 40 / decision["night nurses"]


def test_constraints_and_formulas_may_be_text():
    space = Space(STAFF, ["1 <= night nurses - doctors <= 3"])
    goals = ["wait", Objective("cost", "5 * doctors + 2 * night nurses + 1")]
    problem = function_problem(_clinic, space, goals, constraints="cost <= 31")
    plans = np.array([[3.0, 6], [3, 3], [3, 7], [4, 5], [4, 6]])
    assert problem.space.feasible(plans).tolist() == [True, False, False, True, False]
    assert problem.formulas(plans)[:, 0].tolist() == [28, 22, 30, 31, 33]
    front = solve(problem, "random", budget=300).validation.front
    assert front[-1].plan.tolist() == [4, 5]


def test_a_formula_or_a_known_term_need_not_be_linear():
    goals = [Objective("wait", known="60 / doctors"), Objective("cost", "doctors ^ 2")]
    wait, cost = function_problem(_clinic, Space(STAFF), goals).objectives
    assert (wait.known(np.array([[3.0, 1]])), cost.formula(np.array([[3.0, 1]]))) == (20, 9)


@pytest.mark.parametrize(
    ("constraints", "formula", "message"),
    [
        (["docters <= 3"], "doctors", "'docters' is no variable.*doctors"),
        (["doctors * doctors <= 9"], "doctors", "not linear"),
        (["cost <= 9"], "doctors ^ 2", "'cost' is no variable or linear cost"),
        ([lambda plan: True], "doctors", "is no constraint. Give text"),
        ({"doctors": 1}, "doctors", "is no constraint. Give text"),
        ([], "2 * docters", "Cannot use the formula '2 . docters'.*doctors"),
        ([], "2 *", "Cannot use the formula"),
        ([], 5, "The `formula` of 'cost' is 5"),
    ],
)
def test_a_mistake_in_a_constraint_or_a_formula_is_named(constraints, formula, message):
    goals = ["wait", Objective("cost", formula)]
    with pytest.raises(ProblemError, match=message):
        function_problem(_clinic, Space(STAFF), goals, constraints=constraints)
