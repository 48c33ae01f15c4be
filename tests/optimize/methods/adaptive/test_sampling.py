import numpy as np

from optimize.methods.adaptive.sampling import Sampler, SeedBlock, initial_design
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.running.evaluator import Evaluator
from tests.optimize.problems import bowl

PLANS = np.column_stack([np.linspace(-2, 2, 40), np.zeros(40)])


def sampler_for(problem, allowance):
    return Sampler(
        Evaluator(problem, 1000), allowance, AdaptiveSettings(), np.random.default_rng(0)
    )


def test_each_block_has_new_seeds_and_the_allowance_cuts_the_last_short():
    sampler = sampler_for(problem := bowl(), 27)
    assert sampler.simulate([SeedBlock(PLANS[:10], 2), SeedBlock(PLANS[10:], 1)])
    numbers = [seed.replication for _, seed in problem.simulator.calls]
    assert np.bincount(numbers).tolist() == [10, 10, 7]
    assert not sampler.simulate([SeedBlock(PLANS, 1)])


def test_the_initial_design_starts_from_today_and_spans_the_box():
    plans = initial_design(problem := bowl(), 30, np.random.default_rng(0))
    assert plans[0].tolist() == problem.baseline.tolist()
    assert (np.ptp(plans, axis=0) > 0.75 * problem.space.width).all()
