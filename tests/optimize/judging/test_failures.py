import numpy as np
import pytest

from optimize import Limit, Objective, Space, Variable, function_problem, solve
from optimize.judging.failures import at_their_worst, surviving_means
from optimize.judging.validation import outcomes
from tests.optimize.problems import bowl

BEDS = Space([Variable("beds", 3, 8, integer=True)])


def ward(overloaded):
    """One day in six brings five patients, and the others two."""

    def simulate(decision, seed):
        spare = decision["beds"] - (5 if seed % 6 == 0 else 2)
        return 12 / spare if spare > 0 else overloaded()

    return simulate


def test_a_plan_that_is_ever_infinite_is_never_recommended():
    goals = ["wait", Objective("size", lambda plans: plans[:, 0])]
    problem = function_problem(ward(lambda: np.inf), BEDS, goals, baseline={"beds": 4})
    solution = solve(problem, "random", budget=120, validation=60)
    assert [each.plan[0] for each in solution.validation.front] == [6, 7, 8]
    today = solution.validation.baseline
    assert today.infinite == {"wait": pytest.approx(1 / 6)}
    assert today.estimates["wait"].mean is None
    assert solution.failures == today.failed == 0


def test_a_plan_gains_nothing_by_failing_on_the_hard_days():
    # Five beds average 4 on the days that they survive. Six average 4.5, but 3 on those days.
    space = Space([Variable("beds", 5, 6, integer=True)])
    problem = function_problem(ward(lambda: 1 / 0), space, "wait", baseline={"beds": 5})
    validation = solve(problem, "random", budget=60, validation=60).validation
    assert [each.plan[0] for each in validation.front] == [6]
    assert validation.baseline.failed == pytest.approx(1 / 6)


def test_a_failure_counts_as_the_worst_of_its_seed_in_each_outputs_own_direction():
    problem = bowl(objectives=[Objective("seen", maximize=True)], limits=[Limit("left", high=1)])
    values = np.tile([5.0, 0.5], (3, 8, 1))
    values[:, 0] = [[np.nan, np.nan], [2, 0.7], [3, 0.9]]
    values[:, 1] = np.nan
    filled = at_their_worst(problem, values)
    assert filled[0, 0].tolist() == [2, 0.9]
    assert surviving_means(filled)[0] == pytest.approx([32 / 7, 3.9 / 7])


def test_an_infinite_part_makes_its_objective_infinite():
    problem = bowl(objectives=[Objective("both", parts=["one", "two"])])
    values = np.array([[[1.0, 3], [np.inf, 1]]])
    (outcome,) = outcomes(problem, problem.baseline[None], values, paired=True)
    assert (outcome.infinite, outcome.failed) == ({"one": 0.5, "both": 0.5}, 0)
