from zlib import crc32

import numpy as np

from optimize import Space, Variable, function_problem
from optimize.methods.adaptive.contest import Heats
from optimize.methods.adaptive.probing import probed, sweep_cost
from optimize.running.evaluator import Evaluator

START, STEPS = np.linspace(4.3, 4.8, 6), np.tile([0.25, -0.25], 3)


def heats_on(model):
    def cost(plan, seed):
        return model(np.array(list(plan.values())), seed)

    space = Space([Variable(f"x{n}", 0, 12) for n in range(len(START))])
    return Heats(Evaluator(function_problem(cost, space, "cost"), 200))


def test_stock_that_is_sold_by_the_whole_item_loses_its_fractions():
    def stock(x, seed):
        return x.sum() - 2.2 * np.minimum(x // 1, np.random.default_rng(seed).poisson(4, 6)).sum()

    assert np.median(probed(heats_on(stock), START, STEPS, 200) % 1) < 0.1


def test_it_stops_after_one_sweep_without_common_random_numbers():
    heats = heats_on(lambda x, seed: np.random.default_rng([seed, crc32(x.tobytes())]).normal())
    assert (probed(heats, START, STEPS, 200) == START).all()
    assert heats.evaluator.used == sweep_cost(len(START))
