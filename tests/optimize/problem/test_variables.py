import numpy as np
import pytest

from optimize import Constraint, Objective, ProblemError, Space, Variable, function_problem, solve
from optimize.methods import METHODS
from optimize.problem.repair import repair
from optimize.problem.rescaled_space import RescaledSpace
from optimize.running.evaluator import Evaluator
from optimize.solving import search
from surrogate import Surrogate

DOSES = Space(
    [Variable("a", 1e-8, 1, log=True), Variable("b", 1e-8, 1, log=True)],
    [Constraint("together", {"a": 1, "b": 1}, high=1e-2)],
)
WARD = Space(
    [
        Variable("hours", 0.2, 2.05, step=0.1),
        Variable("beds", 5, 40, integer=True, step=5),
        Variable("rota", choices=["early", "split", "late"]),
    ],
    [Constraint("cost", {"hours": 10, "beds": 1}, high=33)],
)


def doses(decision, seed):
    """1 at the best, and 26 in the middle of the ranges."""
    return 1 + (np.log10(decision["a"]) + 5) ** 2 + (np.log10(decision["b"]) + 3) ** 2


def ward(decision, seed):
    rota = {"early": 2, "split": 0, "late": 1}[decision["rota"]]
    return (decision["hours"] - 0.7) ** 2 + abs(decision["beds"] - 20) / 5 + rota


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_to_the_values_allowed_or_refuses_before_it_begins(method):
    for function, space in ((doses, DOSES), (ward, WARD)):
        evaluator = Evaluator(function_problem(function, space, "loss", replications=1), 40)
        try:
            result = search(evaluator, method, {})
        except ProblemError:
            assert evaluator.used == 0
            continue
        simulated = evaluator.store.plans()
        assert space.feasible(np.vstack([result.plans, simulated])).all()
        if space is DOSES:
            assert (simulated < 1e-3).any(), "It did not search by factors."


def test_a_rate_is_found_among_eight_decades_and_its_model_takes_rates(tmp_path):
    solution = solve(function_problem(doses, DOSES, "loss", replications=1), budget=200)
    best = solution.validation.front[0].plan
    assert np.log10(best) == pytest.approx([-5, -3], abs=0.4)
    solution.result.surrogate.save(tmp_path / "model")
    model, rates = Surrogate.load(tmp_path / "model"), np.array([1e-6, 1e-3])
    assert model.predict(rates)[0] == pytest.approx(2, abs=0.7)
    # The true slope is 2 (log10(a) + 5) / (a ln 10).
    assert model.gradient(rates)[0, 0] == pytest.approx(-2 / (1e-6 * np.log(10)), rel=0.5)
    assert not model.has_trained_on(model.held_out[0]).any()


def test_steps_and_choices_reach_the_simulator_as_written():
    size = Objective("size", lambda plans: plans[:, 1])
    today = {"hours": 0.1 + 0.2, "beds": 10, "rota": "late"}
    problem = function_problem(ward, WARD, ["loss", size], baseline=today, replications=1)
    validation = solve(problem, "dflint", budget=600).validation
    assert WARD.decision(validation.front[-1].plan) == {"hours": 0.7, "beds": 20, "rota": "split"}
    assert WARD.decision(validation.baseline.plan) == {"hours": 0.3, "beds": 10, "rota": "late"}
    assert WARD.high[0] == 2.0


@pytest.mark.parametrize(
    "variable",
    [
        Variable("v", 1 / 3, 1e9, log=True),
        Variable("v", 1, 1000, integer=True, log=True),
        Variable("v", 0.25, 100, log=True, step=0.25),
        Variable("v", -1 / 3, 5, step=1 / 3),
        Variable("v", 1e-9, 1e-7, step=1e-9),
    ],
)
def test_a_plan_comes_back_from_the_search_scale_unchanged(variable):
    space = RescaledSpace.of(natural := Space([variable]))
    points = repair(space, space.low + np.linspace(0, 1, 500)[:, None] * space.width)
    plans = space.plans(points)
    assert natural.feasible(plans).all()
    assert all(map(variable.admits, plans[:, 0]))
    assert plans[[0, -1], 0].tolist() == [variable.low, variable.high]
    assert (space.plans(space.points(plans)) == plans).all()


def test_a_sum_on_a_log_scale_is_repaired_by_moving_its_large_term():
    space = RescaledSpace.of(DOSES)
    plan = space.plans(repair(space, np.log([1e-6, 0.5])))[0]
    assert plan == pytest.approx([1e-6, 1e-2], rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"low": 0, "high": 1, "log": True}, "above 0"),
        ({"low": 0, "high": 1, "step": 0}, "step of 0"),
        ({"low": 0, "high": 1, "step": 2}, "whole range"),
        ({"low": 0, "high": 4, "integer": True, "step": 0.5}, "whole step"),
        ({"choices": "ab"}, "list of choices"),
        ({"choices": ["a", "a"]}, "twice"),
        ({"choices": ["a", "b"], "low": 3, "high": 4}, "no bounds"),
        ({}, "finite bounds"),
    ],
)
def test_a_senseless_variable_is_refused(arguments, message):
    with pytest.raises(ProblemError, match=message):
        Variable("v", **arguments)


def test_a_choice_cannot_be_calculated_with():
    with pytest.raises(ProblemError, match="'rota' is a choice"):
        Space(WARD.variables, [Constraint("rule", {"rota": 1}, high=1)])


def test_a_method_for_continuous_variables_takes_steps_by_rounding():
    space = Space([Variable("x", -5, 5, step=0.25), Variable("y", 0, 9, step=0.1)])
    problem = function_problem(
        lambda decision, _: (decision["x"] - 1.3) ** 2 + (decision["y"] - 7.01) ** 2,
        space,
        "loss",
        replications=1,
    )
    assert solve(problem, "cobyqa", budget=80).validation.front[0].plan.tolist() == [1.25, 7.0]
