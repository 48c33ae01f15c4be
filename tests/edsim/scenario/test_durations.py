import numpy as np
import pytest

from edsim.errors import InputError
from edsim.scenario.durations import Duration
from edsim.scenario.schema import validated
from tests.edsim.systems.department.builders import assert_mean


def draws(given):
    return validated(Duration, given, "ours.toml").draw(np.random.default_rng(1), 100_000)


@pytest.mark.parametrize(
    ("distribution", "keys", "mean", "variance"),
    [
        ("exponential", {"mean": 20}, 20, 400),
        ("lognormal", {"mean": 20, "sd": 10}, 20, 100),
        ("normal", {"mean": 20, "sd": 3}, 20, 9),
        ("gamma", {"mean": 20, "sd": 30}, 20, 900),
        ("weibull", {"mean": 20, "shape": 2}, 20, 400 * (4 / np.pi - 1)),
        ("uniform", {"min": 6, "max": 18}, 12, 12),
        ("triangular", {"min": 0, "mode": 6, "max": 30}, 12, 42),
    ],
)
def test_draws_have_the_stated_mean_and_spread(distribution, keys, mean, variance):
    minutes = draws({"distribution": distribution, **keys})
    assert_mean(minutes, mean, precision=0.01)
    assert_mean((minutes - mean) ** 2, variance, precision=0.03)


def test_a_number_is_a_fixed_duration():
    assert set(draws(7.5)) == {7.5}


def test_draws_are_clipped_and_never_negative():
    minutes = draws({"distribution": "normal", "mean": 5, "sd": 10, "max": 12})
    assert (minutes.min(), minutes.max()) == (0, 12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"distribution": "gamma", "mean": 5}, "sd: .* takes mean and sd. Add this key"),
        ({"distribution": "exponential", "mean": 5, "sd": 1}, "sd: .* Remove this key"),
        ({"distribution": "uniform", "min": 5, "max": 5}, "max: Make it larger than min"),
        ({"distribution": "triangular", "min": 1, "mode": 9, "max": 5}, "mode: Put it between"),
        ({"distribution": "poisson", "mean": 5}, "distribution: .* Write 'fixed', 'exponential'"),
        ("20 min", "'20 min' is not a duration. Write a number of minutes"),
    ],
)
def test_mistakes(given, message):
    with pytest.raises(InputError, match=message):
        draws(given)
