import numpy as np
import pytest

from edsim.jobs.training.noise import replication_noise

TRUE = 2 * np.sqrt(2 / np.pi)  # the mean absolute value of noise with a deviation of 2


def results(plan_of, seed_of, deviation=2):
    random = np.random.default_rng(0)
    plans, seeds = (random.normal(0, 50, numbers.max() + 1) for numbers in (plan_of, seed_of))
    return (plans[plan_of] + seeds[seed_of] + random.normal(0, deviation, len(plan_of)))[:, None]


def crossed(plans, seeds):
    return np.repeat(np.arange(plans), seeds), np.tile(np.arange(seeds), plans)


def blocks():
    """Each seed meets 25 plans of 2,000, as in an adaptive search."""
    random = np.random.default_rng(1)
    plans = [random.choice(2000, 25, replace=False) for _ in range(160)]
    return np.concatenate(plans), np.repeat(np.arange(160), 25)


@pytest.mark.parametrize(
    "design",
    [crossed(2000, 2), crossed(100, 20), blocks(), (np.arange(4000) // 2, np.zeros(4000, int))],
)
def test_the_luck_that_all_plans_share_is_no_noise(design):
    # About 2,000 degrees of freedom give a standard error of 1.7%.
    assert replication_noise(*design, results(*design)).mean() == pytest.approx(TRUE, rel=0.06)


def test_each_plan_has_its_own_noise():
    plan_of, seed_of = crossed(200, 20)
    noise = replication_noise(plan_of, seed_of, results(plan_of, seed_of, 2 + 4 * (plan_of % 2)))
    assert noise[::2].mean() == pytest.approx(TRUE, rel=0.07)
    assert noise[1::2].mean() == pytest.approx(3 * TRUE, rel=0.07)


@pytest.mark.parametrize("design", [crossed(50, 1), crossed(3, 2), crossed(1, 50)])
def test_without_enough_repeats_it_is_unknown(design):
    assert replication_noise(*design, results(*design)) is None
