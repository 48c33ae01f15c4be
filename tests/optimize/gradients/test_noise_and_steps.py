import numpy as np
import pytest

from optimize.gradients.estimators import central, forward
from optimize.gradients.noise import ecnoise, noise_levels
from optimize.gradients.steps import LONGEST, best_step, measure_step


def test_the_levels_of_wilds_table_of_differences():
    """From its first differences. Its printed levels do not follow from its own formula."""
    values = np.cumsum([1.003, 7.54e-3, 9.69e-3, 12.02e-3, 8.67e-3, 8.38e-3, 9.52e-3])
    expected = [6.65e-3, 8.69e-4, 7.39e-4, 7.34e-4, 7.96e-4, 8.19e-4]
    np.testing.assert_allclose(noise_levels(values), expected, rtol=0.01)
    assert ecnoise(values) == noise_levels(values)[1]


@pytest.mark.parametrize("values", [np.exp(np.arange(7.0)), np.array([1.0, 1, 1, 2, 2, 1, 1])])
def test_a_spacing_too_wide_or_too_close_gives_no_estimate(values):
    assert np.isnan(ecnoise(values))


@pytest.mark.parametrize("make", [forward, central])
@pytest.mark.parametrize("noise", [1e-10, 1e-6])
def test_the_measured_step_is_near_the_best_for_the_true_noise(make, noise):
    rng, estimator = np.random.default_rng(0), make(1)

    def function(points):
        return np.exp(points[..., 0]) + rng.normal(0, noise, points.shape[:-1])

    steps = [measure_step(function, np.ones(1), estimator, rng).step for _ in range(15)]
    assert np.median(steps) == pytest.approx(best_step(noise, np.e, estimator.order), rel=0.4)


@pytest.mark.parametrize("value", [1.0, np.inf])
def test_a_flat_or_failing_function_gets_the_longest_step_and_is_measured_within_bounds(value):
    def function(points):
        assert 0 <= points.min() <= points.max() <= 10
        return np.full(points.shape[:-1], value)

    measured = measure_step(function, np.zeros(2), central(2), np.random.default_rng(0), (0, 10))
    assert measured == (10 * LONGEST, None)
