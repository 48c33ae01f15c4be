import numpy as np
import pytest

from optimize.trust_region.interpolation import Interpolation, first_points


@pytest.mark.parametrize("radius", [1e-4, 0.3, 0.5])
def test_the_first_points_stay_in_the_cube_and_determine_a_quadratic(radius):
    centre, rng = np.array([0.0, 1.0, 0.45, 0.9]), np.random.default_rng(0)
    points = np.vstack([centre, first_points(centre, radius)])
    assert ((points >= 0) & (points <= 1)).all()

    gradient, half = rng.normal(size=4), rng.normal(size=(4, 4))
    steps = points - centre
    values = 7 + steps @ gradient + ((steps @ half) * steps).sum(axis=1)
    model = Interpolation(points, centre)
    gradients, hessians = model.quadratics(values[None])
    assert gradients[0] == pytest.approx(gradient, abs=1e-8)
    assert hessians[0] == pytest.approx(half + half.T, abs=1e-5)
    assert model.weights(steps) == pytest.approx(np.eye(15), abs=1e-9)
