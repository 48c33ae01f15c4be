import numpy as np
import pytest

from optimize.gradients.estimators import ESTIMATORS, central, forward, nmxfd, repeated_central

SLOPE = np.array([1.0, -2.0, 0.5])
every_estimator = pytest.mark.parametrize("name", ESTIMATORS)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@every_estimator
def test_an_estimate_in_a_corner_is_unbiased_from_one_batch_within_bounds(name, rng):
    batches = []

    def plane(points):
        batches.append(points)
        return 7 + points @ SLOPE

    estimator, corners = ESTIMATORS[name](3), np.tile([0.0, 1.0, 0.5], (4000, 1))
    estimates = estimator(plane, corners, 0.05, rng, (0.0, 1.0))
    errors = np.abs(estimates.mean(axis=0) - SLOPE)
    assert (errors <= 4 * estimates.std(axis=0) / 4000**0.5 + 1e-9).all()
    assert len(batches) == 1
    assert batches[0][0].size == 3 * estimator.evaluations * estimator.repeats
    assert 0 <= np.min(batches) <= np.max(batches) <= 1


def test_a_stencil_that_is_wider_than_the_bounds_is_narrowed(rng):
    estimate = nmxfd(3)(lambda x: x @ SLOPE, np.zeros((1, 3)), 5.0, rng, (0.0, 1.0))
    np.testing.assert_allclose(estimate[0], SLOPE)


@pytest.mark.parametrize("name", ["forward", "central", "nmxfd", "interpolation"])
def test_the_bias_grows_with_the_stated_power_of_the_step(name, rng):
    estimator = ESTIMATORS[name](1)
    gradients = estimator(
        lambda x: np.exp(x[..., 0]), np.zeros((2, 1)), np.array([1e-2, 1e-3]), rng
    )
    coarse, fine = np.abs(gradients[:, 0] - 1)
    assert coarse / fine == pytest.approx(10**estimator.order, rel=0.02)


@pytest.mark.parametrize(
    ("make", "variance"), [(forward, 2), (central, 1 / 2), (repeated_central, 1 / 8)]
)
def test_noise_passes_through_as_the_formulas_say(make, variance, rng):
    estimates = make(1)(lambda x: rng.standard_normal(x.shape[:-1]), np.zeros((20000, 1)), 1, rng)
    assert estimates.var() == pytest.approx(variance, rel=4 * (2 / 20000) ** 0.5)


def test_a_failure_never_attracts_and_total_failure_gives_no_slope(rng):
    def cliff(points):
        return np.where(points[..., 0] > 0.05, np.inf, points[..., 1])

    beside, beyond = central(2)(cliff, np.array([[0.0, 0], [1, 0]]), 0.1, rng)
    assert beside[0] > 0
    assert beside[1] == pytest.approx(1)
    assert not beyond.any()
