from math import inf

import numpy as np
import pytest

from optimize import Space, Variable, function_problem
from optimize.problem.seeds import Purpose, seeds
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.solving import conclude

SAFE, RISKY, PENALTY = 5.0, 10.0, 1e9
SEARCHED, USUAL = 20, 30  # replications of each plan, in the search and in validation


def concluded(loss, validation=None, again=False):
    """A search that tried both plans, and chose the risky one."""
    space = Space([Variable("x", 0, 10)])
    problem = function_problem(loss, space, ["loss"], baseline={"x": 4}, replications=3)
    evaluator = Evaluator(problem, 450)
    evaluator.evaluate([[SAFE], [RISKY]], SEARCHED)
    earlier = evaluator.history() if again else None
    if again:
        evaluator = Evaluator(problem, 450, store=evaluator.store)
    return conclude(evaluator, SearchResult(np.array([[RISKY], [SAFE]])), validation, earlier)


def with_bad_days(penalty, noise=0.1, always=False):
    """One bad day is in the search, and one just after the usual validation."""
    bad = {int(seeds(0, Purpose.SEARCH, 8)[-1]), int(seeds(0, Purpose.VALIDATION, USUAL + 5)[-1])}

    def loss(decision, seed):
        if decision["x"] > SAFE and (always or seed in bad):
            return penalty
        return 11 - decision["x"] + np.random.default_rng(seed).normal(0, noise)

    return loss


@pytest.mark.parametrize(("penalty", "noise"), [(PENALTY, 0.1), (inf, 0.1), (PENALTY, 0)])
def test_validation_is_lengthened_until_it_would_meet_what_the_search_met(penalty, noise):
    solution = concluded(with_bad_days(penalty, noise))
    assert solution.validation.replications == 5 * SEARCHED
    assert solution.validation.front[0].plan == [SAFE]
    assert not solution.extremes


@pytest.mark.parametrize("again", [False, True], ids=["after a search", "from a stored one"])
def test_a_validation_of_a_given_length_is_kept_and_doubted(again):
    solution = concluded(with_bad_days(PENALTY), USUAL, again)
    assert solution.validation.front[0].plan == [RISKY]
    assert solution.extremes == [("loss", 1 / SEARCHED, PENALTY, 5 * SEARCHED)]


def test_a_plan_that_is_always_bad_says_nothing_against_another():
    solution = concluded(with_bad_days(PENALTY, always=True))
    assert (solution.validation.replications, solution.extremes) == (USUAL, [])


@pytest.mark.parametrize("noise", ["normal", "exponential", "lognormal"])
def test_ordinary_noise_is_not_extreme(noise):
    solution = concluded(lambda d, seed: getattr(np.random.default_rng(seed), noise)() - d["x"])
    assert (solution.validation.replications, solution.extremes) == (USUAL, [])
