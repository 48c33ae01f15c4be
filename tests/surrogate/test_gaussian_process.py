import numpy as np
import pytest

from surrogate import GaussianProcess, SurrogateError

GRID = np.linspace(0, 1, 41)[:, None]


def wave(points):
    return 100 + 10 * np.sin(6 * points[:, 0])


def test_the_noise_is_fitted_and_left_out_of_the_deviation():
    rng = np.random.default_rng(0)
    points = rng.random((120, 1))
    process = GaussianProcess(points, wave(points) + rng.normal(0, 2, 120))
    means, deviations = process.predict(GRID)
    assert process.noise == pytest.approx(2, rel=4 / np.sqrt(2 * 120))
    assert deviations.mean() < process.noise / 2
    assert (np.abs(means - wave(GRID)) < 4 * deviations).all()


@pytest.mark.parametrize("seed", range(4))
def test_ripples_on_a_trend_are_not_taken_for_noise(seed):
    rng = np.random.default_rng(seed)
    x = rng.random(40)
    values = 100 * (x - 0.5) ** 2 + 10 * np.cos(20 * np.pi * x) + rng.normal(0, 3, 40)
    assert GaussianProcess(x[:, None], values).noise < 5.5  # with the ripples it would be 7.7


def test_a_value_with_much_known_noise_counts_for_little():
    points, values, variances = GRID[::4], wave(GRID[::4]), np.zeros(11)
    values[5], variances[5] = values[5] + 10, 1e4
    means, _ = GaussianProcess(points, values, variances=variances).predict(points)
    np.testing.assert_allclose(means, wave(points), atol=0.1)


def test_doubt_grows_away_from_the_samples_and_an_earlier_kernel_gives_the_same_fit():
    points = GRID[:15]
    first = GaussianProcess(points, wave(points))
    _, deviations = first.predict([[0.2], [0.6], [1.0]])
    assert deviations[0] < deviations[1] < deviations[2]
    again = GaussianProcess(points, wave(points), like=first)
    np.testing.assert_allclose(again.predict(GRID), first.predict(GRID))


@pytest.mark.parametrize(
    ("values", "variances", "words"),
    [([1], None, "one value for each"), ([1, np.nan], None, "finite"), ([1, 2], -1, "variance")],
)
def test_bad_data_are_refused(values, variances, words):
    with pytest.raises(SurrogateError, match=words):
        GaussianProcess([[0], [1]], values, variances=variances)
