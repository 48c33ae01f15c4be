import numpy as np
import pytest
from scipy.optimize import minimize

from optimize.trust_region.subproblem import ball_steps, bounded_step, model_change


def slsqp(gradient, hessian, radius, low, high):
    return minimize(
        lambda step: model_change(gradient, hessian, step),
        np.zeros(len(gradient)),
        bounds=list(zip(low, high, strict=True)),
        constraints={"type": "ineq", "fun": lambda step: radius**2 - step @ step},
        tol=1e-12,
    ).fun


@pytest.mark.parametrize("seed", range(30))
def test_a_convex_model_is_solved_as_well_as_slsqp_does(seed):
    rng = np.random.default_rng(seed)
    root, gradient = rng.normal(size=(6, 6)), 3 * rng.normal(size=6)
    low, high = -rng.random(6) * (rng.random(6) < 0.7), rng.random(6)
    model = gradient, root @ root.T
    step = bounded_step(*model, 0.7, low, high)
    assert np.linalg.norm(step) <= 0.7 + 1e-12
    assert ((low <= step) & (step <= high)).all()
    assert model_change(*model, step) <= slsqp(*model, 0.7, low, high) + 1e-6


def test_no_point_of_the_ball_beats_the_step_of_an_indefinite_model():
    rng = np.random.default_rng(0)
    halves, gradients = rng.normal(size=(20, 3, 3)), rng.normal(size=(20, 3))
    hessians = halves + halves.transpose(0, 2, 1)
    others = rng.normal(size=(5000, 3))
    others *= 2 / np.linalg.norm(others, axis=1, keepdims=True)
    for *model, step in zip(gradients, hessians, ball_steps(gradients, hessians, 2), strict=True):
        assert model_change(*model, step) <= model_change(*model, others).min()


def test_a_saddle_is_left_along_its_negative_curvature_on_the_open_side():
    for low, high, expected in ((-1.0, 0.0, -0.5), (0.0, 1.0, 0.5)):
        bounds = np.full(2, low), np.full(2, high)
        step = bounded_step(np.zeros(2), np.diag([1.0, -1.0]), 0.5, *bounds)
        assert step == pytest.approx([0, expected], abs=1e-6)


def test_a_flat_model_gives_no_step():
    assert not bounded_step(np.zeros(2), np.zeros((2, 2)), 1, -np.ones(2), np.ones(2)).any()
