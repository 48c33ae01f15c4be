from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from optimize import Limit, Objective, Problem, ProblemError, Space, Variable
from optimize.judging.scoring import hypervolume, reference_point
from optimize.methods.parts.archive import Archive
from optimize.problem.dominance import best_plans
from optimize.running.evaluator import Evaluator
from optimize.solving import search
from tests.optimize.problems import (
    CENTRE,
    Noisy,
    bowl,
    limited_bowl,
    staffing,
    staffing_wait,
    timetable,
)

BASELINES = ["dflint", "nsga2", "random"]
EVERY_PLAN = np.array(
    [plan for plan in product(range(1, 9), repeat=3) if plan[0] >= plan[1]], float
)


def exact_costs(problem, plans):
    return problem.costs(plans, np.array([[staffing_wait(plan)] for plan in plans]))


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("extra", [[], [Objective("seniors", lambda plans: plans[:, 0])]])
def test_half_the_plans_give_nearly_the_whole_front(method, extra):
    problem = staffing(objectives=[*staffing().objectives, *extra])
    options = {"replications": 1, "recheck": False}
    plans = search(Evaluator(problem, len(EVERY_PLAN) // 2), method, options).plans
    means = np.array([[staffing_wait(plan)] for plan in EVERY_PLAN])
    best = exact_costs(problem, best_plans(problem, EVERY_PLAN, means))
    reference = reference_point(best)
    assert hypervolume(exact_costs(problem, plans), reference) > 0.97 * hypervolume(best, reference)


@pytest.mark.parametrize("method", BASELINES)
def test_the_fewest_staff_within_a_limit_are_found(method):
    problem = staffing(objectives=staffing().objectives[1:], limits=[Limit("wait", high=31)])
    (plan,) = search(Evaluator(problem, 1000), method, {}).plans
    assert plan.sum() == min(each.sum() for each in EVERY_PLAN if staffing_wait(each) <= 31)


@pytest.mark.parametrize(("problem", "best"), [(bowl, CENTRE), (limited_bowl, (0.95, 0.05))])
def test_nsga2_closes_in_on_a_real_minimum(problem, best):
    (plan,) = search(Evaluator(problem(), 1000), "nsga2", {}).plans
    assert plan == pytest.approx(best, abs=0.15)


def test_nsga2_simulates_only_repaired_plans():
    search(evaluator := Evaluator(timetable(), 100), "nsga2", {"replications": 1})
    assert evaluator.problem.space.feasible(evaluator.history().plans).all()


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("high", [0, 2])
def test_a_tiny_space_ends_the_search_long_before_the_budget(method, high):
    space = Space([Variable("n", 0, high, integer=True)])
    problem = Problem(space, Noisy(lambda plan: -plan), [Objective("loss")], replications=2)
    result = search(evaluator := Evaluator(problem, 100_000), method, {})
    assert result.plans.tolist() == [[high]]
    assert evaluator.used < 1000


class BadSeed(Noisy):
    def __call__(self, plans, seeds):
        failed = np.array([[seed.replication == 2] for seed in seeds])
        return np.where(failed, np.nan, super().__call__(plans, seeds))


@pytest.mark.parametrize("method", BASELINES)
def test_one_seed_that_always_fails_does_not_stop_the_search(method):
    problem = staffing(simulator=BadSeed(staffing_wait))
    assert len(search(Evaluator(problem, 400), method, {"replications": 8}).plans) > 10


class Flatterer(Noisy):
    """The first seed favours the worst plan."""

    def __call__(self, plans, seeds):
        return plans[:, None] * np.array([[1 if seed.replication else -1] for seed in seeds])


@pytest.mark.parametrize(("recheck", "winner"), [(False, 3), (True, 1)])
def test_a_recheck_overturns_a_lucky_leader(recheck, winner):
    space = Space([Variable("n", 1, 3, integer=True)])
    problem = replace(bowl(), space=space, simulator=Flatterer(None), baseline=None)
    archive = Archive(Evaluator(problem, 60), 1, recheck=recheck)
    archive.means(np.array([[1.0], [2.0], [3.0]]))
    assert archive.answer().tolist() == [[winner]]


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("random", {"replications": 0}),
        ("random", {"recheck": "no"}),
        ("nsga2", {"population": 1}),
        ("dflint", {"memory": 0}),
        ("surrogate", {"scaled": 1}),
        ("surrogate", {"replications": 0}),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_spent(method, options):
    evaluator = Evaluator(staffing(), 100)
    with pytest.raises(ProblemError, match=f"The option {next(iter(options))} is"):
        search(evaluator, method, options)
    assert evaluator.used == 0


def test_the_surrogate_s_unscaled_sum_is_ruled_by_the_larger_units():
    problem = staffing(lambda plan: staffing_wait(plan) / 1000)
    options = {"weights": 3, "scaled": False, "warm": False, "replications": 2}
    plans = search(evaluator := Evaluator(problem, 150), "surrogate", options).plans
    assert len(evaluator.history().plans) == 75
    assert len(plans) == 2  # the even weights choose the fewest staff too
    assert plans[1].tolist() == [1, 1, 1]
