import numpy as np
import pytest

from optimize import Constraint
from optimize.methods.adaptive.descent import descend_within
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.methods.parts.response_surface import ResponseSurface
from tests.optimize.methods.parts.test_response_surface import ONE, START, ExactBowl, constrained
from tests.optimize.problems import CENTRE, bowl, limited_bowl


def descend(problem, radii, **settings):
    surface = ResponseSurface(problem, ExactBowl(len(problem.outputs)), ONE)
    starts, weights = np.repeat(START, len(radii), axis=0), np.ones((len(radii), 1))
    return descend_within(
        surface, starts, weights, np.ones(2), np.array(radii), AdaptiveSettings(**settings)
    )


def test_each_start_stops_at_its_radius_or_at_the_optimum():
    short, long = descend(bowl(), [1.0, 4.0])
    way = CENTRE - START[0]
    assert short == pytest.approx(START[0] + way / np.linalg.norm(way))
    assert long == pytest.approx(CENTRE, abs=0.03)


def test_limits_and_constraints_bind():
    assert descend(limited_bowl(), [4.0])[0] == pytest.approx([0.95, 0.05], abs=0.03)
    same = constrained(Constraint("same", {"x": 1, "y": -1}, 0, 0))
    assert descend(same, [4.0])[0] == pytest.approx([-0.15, -0.15], abs=0.03)


def test_without_descent_the_start_stays():
    assert descend(bowl(), [4.0], descent=False).tolist() == START.tolist()
