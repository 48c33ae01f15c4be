import pytest

from optimize import Limit, Objective, Problem, Space, Variable
from optimize.problem import Purpose
from optimize.running.evaluator import Evaluator
from optimize.solving import search


class Misleading:
    """A risk of 10 - x, which the search's own seeds show as too low by `level`."""

    batch_size, releases_gil = 1000, False

    def __init__(self, level):
        self.level = level

    def __call__(self, plans, seeds):
        own = [s.generator().normal() + self.level * (s.purpose != Purpose.SEARCH) for s in seeds]
        return (10 - plans + own)[..., None]


@pytest.mark.parametrize("level", [0, 0.7])
def test_the_answer_keeps_a_margin_from_where_new_seeds_show_the_limit(level):
    cost = Objective("cost", lambda plans: plans[:, 0])
    space, limits = Space([Variable("x", 0, 10)]), [Limit("risk", high=5)]
    evaluator = Evaluator(Problem(space, Misleading(level), [cost], limits), 1000)
    answer, *safer = search(evaluator, "adaptive", {}).plans[:, 0]
    assert 5 + level < answer < 5 + level + 0.5  # the last 120 runs leave an error of about 0.1
    assert max(safer) > answer
