import numpy as np
import pytest

from optimize import Limit, Objective, Problem, Space, Variable
from optimize.methods.adaptive.checking import checked
from optimize.methods.adaptive.contest import Heats
from optimize.methods.adaptive.region import Region
from optimize.methods.adaptive.sampler import Sampler
from optimize.problem import Purpose
from optimize.running.evaluator import Evaluator


class Misleading:
    """A risk of 10 - x, which the search's own seeds show as too low by `surprise(x)`."""

    batch_size, releases_gil = 1000, False

    def __init__(self, surprise):
        self.surprise = surprise

    def __call__(self, plans, seeds):
        luck = np.array([seed.generator().normal() for seed in seeds])
        later = np.array([seed.purpose != Purpose.SEARCH for seed in seeds])
        return (10 - plans + luck + later * self.surprise(plans))[..., None]


def answer(surprise, *choices, most=5):
    """The least x with at `most` that risk. The 200 further runs leave an error of about 0.1."""
    cost = Objective("cost", lambda plans: plans[:, 0])
    problem = Problem(
        Space([Variable("x", 0, 10)]), Misleading(surprise), [cost], [Limit("risk", high=most)]
    )
    sampler = Sampler(Evaluator(problem, 400), 200)
    region = Region(sampler, 4, np.random.default_rng(0))
    sampler.simulate(region.first(150))
    region.learn()
    return checked(region, Heats(sampler.evaluator), np.array(choices, float)[:, None])


@pytest.mark.parametrize("level", [-0.7, 0.7])
def test_the_answer_moves_to_where_new_seeds_show_the_limit(level):
    assert 5 + level < answer(lambda x: level, 5)[0] < 5 + level + 0.4


def test_a_plan_that_the_network_is_quite_wrong_about_gives_way_to_the_next():
    assert answer(lambda x: 50 * (x < 6), 5.2, 7)[0] > 6


def test_there_is_no_answer_if_no_step_reaches_the_limit():
    assert answer(lambda x: 0.7, 9.7, most=0.3) is None
