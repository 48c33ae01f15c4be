import numpy as np
import pytest

from optimize.methods.adaptive.noise import noise_between_plans
from optimize.methods.adaptive.taming import tame
from tests.optimize.problems import bowl

ORDINARY = np.random.default_rng(0).normal(100, 5, 200)


def tamed(values):
    return tame(bowl(), values[:, None], np.ones(len(values))).values[:, 0]


@pytest.mark.parametrize("values", [ORDINARY, (ORDINARY > 110) * 1.0, np.full(20, 7.0)])
def test_ordinary_results_rare_events_and_constants_stay_as_they_are(values):
    assert tamed(values) == pytest.approx(values)


@pytest.mark.parametrize("penalty", [1e9, np.inf])
def test_penalties_stay_the_worst_but_come_close_even_if_they_are_most(penalty):
    found = tamed(np.append(ORDINARY, np.full(250, penalty)))
    assert found[:200] == pytest.approx(ORDINARY)
    assert ORDINARY.max() < found[200:].min() <= found.max() < 200


def test_noise_is_what_differs_between_plans_whatever_the_luck_and_the_outliers():
    rng = np.random.default_rng(0)
    values = rng.normal(0, 2, (60, 10, 1)) + rng.normal(0, 50, (1, 10, 1))
    values[0] *= 1e6
    assert noise_between_plans([values], np.zeros(1)) == pytest.approx(2, rel=0.15)
