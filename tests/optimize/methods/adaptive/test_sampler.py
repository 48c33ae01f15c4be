import numpy as np
import pytest

from optimize import function_problem
from optimize.methods.adaptive.sampler import Block, Sampler
from optimize.running.evaluator import Evaluator
from tests.optimize.problems import bowl

PLANS = np.column_stack([np.linspace(-2, 2, 40), np.zeros(40)])


def test_penalised_plans_do_not_count_as_noise():
    def cost(plan, seed):
        rng = np.random.default_rng([seed, int(100 * (plan["x"] + 2))])
        return (1e9 if plan["x"] < 0 else 100) * rng.normal(1, 0.02)

    sampler = Sampler(Evaluator(function_problem(cost, bowl().space, "cost"), 400), 400)
    sampler.simulate([Block(PLANS, 10)])
    sampler.gauge(centres=np.array([100.0]), scales=np.array([20.0]))
    assert sampler.noise == pytest.approx(2, rel=0.3)


def test_the_scatter_of_overloaded_plans_is_not_taken_for_that_of_good_ones():
    def cost(plan, seed):
        rng = np.random.default_rng([seed, int(100 * (plan["x"] + 2))])
        return (1000 if plan["x"] < 1.5 else 10) * rng.normal(1, 0.2)

    sampler = Sampler(Evaluator(function_problem(cost, bowl().space, "cost"), 400), 400)
    sampler.simulate([Block(PLANS, 10)])
    sampler.gauge(centres=np.array([10.0]), scales=np.array([10.0]))
    assert sampler.noise == pytest.approx(2, rel=0.3)  # untamed, it is nearly 200


def test_each_block_has_new_seeds_and_the_allowance_cuts_the_last_short():
    problem = bowl()
    sampler = Sampler(Evaluator(problem, 100), 27)
    assert sampler.simulate([Block(PLANS[:10], 2), Block(PLANS[10:], 1)])
    numbers = [seed.replication for _, seed in problem.simulator.calls]
    assert np.bincount(numbers).tolist() == [10, 10, 7]
    assert not sampler.simulate([Block(PLANS, 1)])
