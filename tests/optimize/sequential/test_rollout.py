import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom, poisson

from optimize import ProblemError, SimulatorError, Stages, rollout
from optimize.sequential.rollout import ALLOCATIONS

DEMAND = {0: 0.2, 1: 0.5, 3: 0.3}
ORDERS = {str(units): lambda stage, stock, units=units: units for units in range(4)}


def step(stage, stock, order, demand):
    left = stock + order - demand
    return np.maximum(left, 0), np.maximum(left, -4 * left)


STOCK = Stages(4, step, DEMAND)


@cache
def exact(stage, stock, order):
    """By listing every path, with orders of one from the next stage on."""
    if stage == STOCK.count:
        return 0
    moves = [(share, *step(stage, stock, order, demand)) for demand, share in DEMAND.items()]
    return sum(share * (cost + exact(stage + 1, after, 1)) for share, after, cost in moves)


def covers(found, truth):
    """Within four standard errors."""
    return abs(found.mean - truth) <= 2 * (found.high - found.mean) + 1e-9


@pytest.mark.parametrize("allocation", ALLOCATIONS)
@pytest.mark.parametrize(("stage", "stock"), [(0, 0), (1, 4), (3, 1)])
def test_the_choice_and_its_figures_are_those_of_exact_enumeration(allocation, stage, stock):
    truth = {name: exact(stage, stock, int(name)) for name in ORDERS}
    found = rollout(STOCK, ORDERS, "1", stock, stage, indifference=0.01, allocation=allocation)
    assert found.settled
    assert found.policy == min(truth, key=truth.get)
    assert all(covers(found.costs[name], truth[name]) for name in ORDERS)
    assert all(covers(found.changes[name], truth[name] - truth["1"]) for name in ORDERS)


def test_equal_successors_are_simulated_once():
    def runs(allocation):
        return rollout(STOCK, ORDERS, "1", 0, indifference=9, allocation=allocation).runs

    assert (runs("successor"), runs("state")) == (12 * 200, 4 * 200)


def test_a_seed_repeats_and_too_few_runs_are_owned_up_to():
    def decide(seed):
        few = {"first": 5, "most": 5, "confidence": 1 - 1e-12}
        return rollout(STOCK, ORDERS, "1", 0, indifference=0, seed=seed, **few)

    assert decide(1) == decide(1) != decide(2)
    assert not decide(1).settled


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"base": "one"}, "no base policy 'one'"),
        ({"allocation": "pared"}, "Did you mean 'paired'"),
        ({"stage": 4}, "from 0 to 3"),
        ({"most": 100}, "from 200"),
        ({"indifference": -1}, "0 or more"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"stages": Stages(2, step, lambda *_: 1), "allocation": "state"}, "table of prob"),
    ],
)
def test_a_wrong_argument_is_named(changes, words):
    given = {"stages": STOCK, "policies": ORDERS, "base": "1", "state": 0, "indifference": 0.1}
    with pytest.raises(ProblemError, match=words):
        rollout(**given | changes)


def test_probabilities_must_add_up():
    with pytest.raises(ProblemError, match="add up to 1"):
        Stages(2, step, {0: 0.5, 1: 0.4})


@pytest.mark.parametrize(("cost", "words"), [(np.nan, "missing"), (np.ones(3), "for each run")])
def test_a_wrong_cost_is_refused(cost, words):
    stages = Stages(2, lambda stage, states, *_: (states, cost), DEMAND)
    with pytest.raises(SimulatorError, match=words):
        rollout(stages, ORDERS, "1", 0, indifference=0.1)


def test_the_guides_ward_agrees_with_its_markov_chain():
    guide = (Path(__file__).parents[3] / "docs/guides/day-by-day.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", guide, re.S)[1], names := {})
    counts = np.arange(90)

    def backwards(extra, later):
        extra = np.broadcast_to(extra, counts.shape)
        leave = binom.pmf(counts[:, None] - counts, np.minimum(counts, 30 + extra)[:, None], 0.25)
        moves = leave @ poisson.pmf(counts - counts[:, None], 7)
        return extra + (moves * (6 * np.maximum(counts - 30 - extra[:, None], 0) + later)).sum(1)

    policies, later, decision = names["policies"], 0, names["decision"]
    for day in range(6):
        later = backwards(policies["usual"](day, counts), later)
    truth = {name: backwards(policy(0, counts), later)[30] for name, policy in policies.items()}
    assert decision.policy == min(truth, key=truth.get) == "two"
    assert all(covers(decision.costs[name], truth[name]) for name in truth)
