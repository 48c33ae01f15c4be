from itertools import product

import numpy as np
import pytest

from optimize import Limit, ProblemError, SimulatorError, solve
from optimize.problem.seeds import Purpose
from optimize.solving import check_run
from tests.optimize.problems import CENTRE, bowl, staffing, staffing_wait


def test_the_thesis_method_comes_close_to_the_enumerated_front():
    problem = staffing()
    solution = solve(problem, "surrogate", budget=450, options={"weights": 21})
    plans = np.array([p for p in product(range(1, 9), repeat=3) if p[0] >= p[1]], float)
    assert len(solution.validation.front) >= 6
    for outcome in solution.validation.front:
        best = min(map(staffing_wait, plans[plans.sum(axis=1) <= outcome.plan.sum()]))
        assert staffing_wait(outcome.plan) <= 1.1 * best
    purposes = [seed.purpose for _, seed in problem.simulator.calls]
    assert purposes.count(Purpose.SEARCH) == solution.replications_used == 450
    assert purposes.count(Purpose.VALIDATION) == solution.validation_replications


def test_one_objective_gives_one_answer_with_its_gradient_checked():
    solution = solve(bowl(), "surrogate", budget=600)
    (answer,) = solution.validation.front
    assert answer.plan == pytest.approx(CENTRE, abs=0.15)
    assert [slope.variable for slope in solution.slopes] == ["x", "y"]
    for slope, offset in zip(solution.slopes, answer.plan - CENTRE, strict=True):
        assert slope.simulated.mean == pytest.approx((offset + 0.2) ** 2 - offset**2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "surogate"}, "Did you mean 'surrogate'"),
        ({"method": "surrogate", "options": {"wieghts": 3}}, "Did you mean 'weights'"),
        ({"budget": 2}, "one evaluation takes 3"),
        ({"validation": 1}, "two replications"),
    ],
)
def test_a_wrong_call_simulates_nothing(arguments, message):
    problem = bowl()
    with pytest.raises(ProblemError, match=message):
        solve(problem, **arguments)
    assert problem.simulator.calls == []


def test_a_short_run_that_only_fails_says_why():
    with pytest.raises(SimulatorError, match="ZeroDivisionError"):
        solve(bowl(lambda plan: 1 / 0), budget=6)


@pytest.mark.parametrize(
    ("problem", "method", "budget"),
    [
        (staffing(replications=3), "adaptive", 3000),
        (staffing(replications=20), "adaptive", 10_000),
        (staffing(replications=30), "adaptive", 12_000),
        (staffing(replications=30, budget=50_000), "adaptive", 50_000),
        (staffing(replications=30, limits=[Limit("queue", high=1)]), "adaptive", 30_000),
        (staffing(replications=30), "surrogate", 30_000),
        (bowl(replications=30), "adaptive", 30_000),
    ],
)
def test_only_adaptive_s_search_for_a_front_stops_short_by_default(problem, method, budget):
    assert check_run(problem, method, None, {}) == budget
