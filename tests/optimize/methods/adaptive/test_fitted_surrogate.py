import numpy as np
import pytest

from optimize import function_problem
from optimize.methods.adaptive.fitted_surrogate import FittedSurrogate
from optimize.methods.adaptive.sampling import SeedBlock
from optimize.methods.adaptive.transform import AsinhTransform
from tests.optimize.methods.adaptive.test_sampling import PLANS, sampler_for
from tests.optimize.problems import bowl

ORDINARY = np.random.default_rng(0).normal(100, 5, 200)


def winsorized(values):
    means = values[:, None]
    return AsinhTransform.of(bowl(), means, np.ones(len(means))).winsorized(means)[:, 0]


@pytest.mark.parametrize("values", [ORDINARY, (ORDINARY > 110) * 1.0, np.full(20, 7.0)])
def test_ordinary_results_rare_events_and_constants_stay_as_they_are(values):
    assert winsorized(values) == pytest.approx(values)


@pytest.mark.parametrize("penalty", [1e9, np.inf])
def test_penalties_stay_the_worst_but_come_close_even_if_they_are_most(penalty):
    found = winsorized(np.append(ORDINARY, np.full(250, penalty)))
    assert found[:200] == pytest.approx(ORDINARY)
    assert ORDINARY.max() < found[200:].min() <= found.max() < 200


@pytest.fixture(scope="module")
def fit():
    """Of a line, with a seed's effect of deviation 5 and noise of deviation 2."""

    def cost(plan, seed):
        own = np.random.default_rng([seed, int(100 * (plan["x"] + 2))])
        return 20 * plan["x"] + np.random.default_rng(seed).normal(0, 5) + own.normal(0, 2)

    sampler = sampler_for(function_problem(cost, bowl().space, "cost"), 400)
    sampler.simulate([SeedBlock(PLANS, 10)])
    return FittedSurrogate(sampler, np.ones(len(PLANS)))


def test_noise_is_what_differs_between_plans_on_one_seed(fit):
    assert fit.noise == pytest.approx(2, rel=0.25)


def test_a_comparison_overturns_a_prediction_only_beyond_its_noise(fit):
    predicted = fit.model.predict(plans := PLANS[:4])
    values = np.repeat(predicted[:, None] + 30, 4, axis=1)  # the seeds' effect
    values[1] -= 0.5
    values[2] -= 50
    values[3, 0] = np.inf
    moved = (fit.compared(plans, values) - predicted)[:, 0]
    assert moved == pytest.approx([0, 0, -50, np.nan], abs=0.1, nan_ok=True)
