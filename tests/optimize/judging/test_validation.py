import numpy as np
import pytest

from optimize import Objective
from optimize.judging.validation import outcomes, validate
from optimize.problem.dominance import non_dominated, simplex_weights
from optimize.problem.seeds import Purpose
from optimize.running.evaluator import Evaluator
from tests.optimize.problems import bowl, limited_bowl, staffing, staffing_wait, total


def test_candidates_are_judged_on_fresh_seeds_against_today():
    problem = staffing()
    candidates = np.array([[8.0, 8, 8], [4, 3, 2], [1, 1, 8], [1, 1, 1]])
    validation = validate(Evaluator(problem, 1000), candidates, 20)
    assert [o.plan.tolist() for o in validation.front] == [[1, 1, 1], [4, 3, 2], [8, 8, 8]]
    assert [o.plan.tolist() for o in validation.others] == [[3, 3, 3], [1, 1, 8]]
    assert {seed.purpose for _, seed in problem.simulator.calls} == {Purpose.VALIDATION}
    change = staffing_wait(candidates[1]) - staffing_wait(problem.baseline)
    assert validation.front[1].changes["wait"] == pytest.approx((change,) * 3)  # noise cancels
    assert validation.front[2].changes["staff"].mean == 15


def test_today_stands_if_nothing_beats_it():
    validation = validate(Evaluator(staffing(), 1000), np.array([[1.0, 1, 8]]), 5)
    assert [o.plan.tolist() for o in validation.front] == [[3, 3, 3]]


def test_a_plan_beyond_a_limit_is_not_recommended():
    validation = validate(Evaluator(limited_bowl(), 1000), np.array([[0.3, -0.6], [1, 0.1]]), 5)
    assert [o.plan.tolist() for o in validation.front] == [[1, 0.1]]


def test_a_maximised_objective_prefers_more():
    problem = staffing(objectives=[Objective("seen", maximize=True), Objective("staff", total)])
    plans = np.array([[2.0, 1, 1], [1, 1, 2], [2, 2, 2]])
    assert non_dominated(problem, plans, np.array([[5.0], [6], [np.nan]])).tolist() == [1]


def test_the_thesis_has_101_weights():
    assert simplex_weights(2, 101)[:, 0] == pytest.approx(np.linspace(1, 0, 101))
    assert simplex_weights(3, 101).shape == (91, 3)
    assert simplex_weights(3, 101).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(("combine", "expected"), [("worst", 2.0), ("squares", 5.0)])
def test_an_objective_with_parts_combines_their_means_and_not_their_replications(combine, expected):
    objective = Objective("both", parts=["one", "two"], combine=combine)
    problem = bowl(objectives=[objective])
    values = np.array([[[-3.0, 3], [5, 1]]])
    (outcome,) = outcomes(problem, problem.baseline[None], values, paired=False)
    assert [estimate.mean for estimate in outcome.estimates.values()] == [expected, 1, 2]
    assert problem.costs(problem.baseline[None], values.mean(axis=1)) == expected


@pytest.mark.parametrize(("failures", "recommended"), [(2, [0.3, -0.6]), (6, [1, 1])])
def test_a_few_failed_replications_do_not_bar_a_plan_but_many_do(failures, recommended):
    def flaky(plans, seeds):
        values = bowl().simulator(plans, seeds)
        values[np.ix_(plans[:, 0] < 1, [seed.replication < failures for seed in seeds])] = np.nan
        return values

    flaky.batch_size = 100
    validation = validate(Evaluator(bowl(simulator=flaky), 40), np.array([[0.3, -0.6]]), 20)
    assert [outcome.plan.tolist() for outcome in validation.front] == [recommended]
