import numpy as np
import pytest

from optimize.errors import OverBudgetError
from optimize.judging.selection import ReplicatedPoints, successive_halving
from optimize.running.evaluator import Evaluator
from optimize.running.scalar import Scalar
from tests.optimize.problems import bowl, bowl_height

POINTS = np.array([[0.9, 0.9], [0.1, 0.2], [0.57, 0.35], [0.5, 0.5]])  # the third is best


def view(budget, function=bowl_height):
    return Scalar(Evaluator(bowl(function), budget), "mine")


@pytest.mark.parametrize(("common", "seeds"), [(True, 6), (False, 12 + 4)])
def test_points_get_only_the_replications_that_they_lack(common, seeds):
    sampled = ReplicatedPoints(view(100), common=common)
    sampled.raise_to(sampled.add(POINTS, 3), [4, 2, 6, 3])
    assert sampled.counts.tolist() == [4, 3, 6, 3]
    assert sampled.scalar.evaluator.used == 16
    assert len({seed for _, seed in sampled.scalar.problem.simulator.calls}) == seeds
    assert sampled.ranking().tolist() == [2, 3, 1, 0]


def test_what_the_budget_pays_for_is_kept():
    sampled = ReplicatedPoints(view(7), common=True)
    with pytest.raises(OverBudgetError):
        sampled.add(POINTS, 3)
    assert sampled.counts.tolist() == [3, 3]


def test_a_phase_keeps_to_its_allowance_and_leaves_the_rest():
    scalar = view(100)
    with scalar.allowance(10):
        for point in POINTS:
            scalar.common(point, 4)
    assert scalar.remaining == 92


def test_successive_halving_overturns_a_wrong_order_and_stops_when_it_is_sure():
    scalar = view(80, lambda plan: np.nan if plan[0] > 1 else bowl_height(plan))
    assert successive_halving(scalar, POINTS) == pytest.approx(POINTS[2])
    assert scalar.evaluator.used == 40
