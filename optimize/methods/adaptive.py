"""The thesis's surrogate, made adaptive: train, descend, and sample again near the front.

Rounds grow geometrically and do not depend on the budget, which only says where to stop. So a
larger budget replays a smaller one from the store, and goes on from there.
"""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats
from optimize.guided.candidates import candidates
from optimize.guided.ensemble import Learner
from optimize.guided.landscape import Landscape
from optimize.guided.learning import FEWEST_PLANS
from optimize.guided.predicted_front import leading, predicted_front
from optimize.methods.parts.options import require_whole
from optimize.problem import Problem
from optimize.problem.dominance import best_plans
from optimize.problem.lattice import Lattice
from optimize.problem.sampling import latin_hypercube
from optimize.running.evaluator import Evaluator
from optimize.running.result import Result
from surrogate import Surrogate

FIRST_PLANS = (40, 10)  # a constant, and so many for each variable
GROWTH = 0.7  # a round adds this share of all replications so far
MOST_PLANS = 500  # in a round; beyond it, each plan gets more replications
BLOCK = 25
FIRST_RADIUS, SHRINK, LAST_RADIUS = 0.2, 0.8, 0.06
UNSHAKEN_SHARE = 0.2
GRAFTED_SHARE = 0.5
SELECTION_SHARE = 0.1
SWEEPS = 2


class Round(NamedTuple):
    plans: int
    seeds: int  # for each plan
    radius: float


def search(
    evaluator: Evaluator, rng: np.random.Generator, *, members: int = 4, tune: int = 0
) -> Result:
    """`members` is the ensemble's size. With `tune`, that many settings are tried at the end."""
    require_whole(1, members=members)
    require_whole(0, tune=tune)
    problem, schedule = evaluator.problem, _rounds(len(evaluator.problem.space))
    pool = latin_hypercube(problem, next(schedule).plans, rng)[: evaluator.remaining]
    if len(pool) < FEWEST_PLANS:  # the whole space, or all that the budget buys
        means = evaluator.means(pool, evaluator.remaining // len(pool))
        return Result(best_plans(problem, pool, means))
    sampler = Sampler(evaluator, max(len(pool), int(evaluator.budget * (1 - SELECTION_SHARE))))
    sampler.simulate(pool, 1, rng)
    if len((sampled := evaluator.history().by_plan().finite()).plans) < FEWEST_PLANS:
        return Result(best_plans(problem, sampled.plans, sampled.means))

    learner, lattice = Learner(problem, members, rng), Lattice(problem.space)
    learner.first(evaluator.history())
    rounds, fronts, batch, hypercube = 0, pool[:0], pool, pool
    while sampler.left >= (step := next(schedule)).seeds * FEWEST_PLANS:
        fronts = _members_fronts(problem, learner.model, pool, rng)
        batch = _around(fronts, hypercube, lattice, step, rng)
        sampler.simulate(batch, step.seeds, rng)
        learner.update(evaluator.history(), len(batch))
        pool, rounds = np.vstack([pool, fronts, batch]), rounds + 1
    if tune:
        learner.update(evaluator.history(), len(batch), trials=tune)
    plans = candidates(problem, learner.model, pool, rng, judge=evaluator, challengers=fronts)
    return Result(plans, learner.model, {"rounds": rounds})


def _rounds(variables: int) -> Iterator[Round]:
    spent, radius = FIRST_PLANS[0] + FIRST_PLANS[1] * variables, FIRST_RADIUS
    yield Round(spent, 1, 1.0)
    while True:
        seeds = ceil(GROWTH * spent / MOST_PLANS)
        plans = int(GROWTH * spent / seeds)
        yield Round(plans, seeds, radius)
        spent, radius = spent + plans * seeds, max(SHRINK * radius, LAST_RADIUS)


class Sampler:
    """Simulates plans in small blocks, until its allowance is spent.

    A block's plans share their seeds, so their differences are precise. Every block has new
    seeds, so no seed's luck is learnt.
    """

    def __init__(self, evaluator: Evaluator, allowance: int) -> None:
        self.evaluator, self.left, self.next_seed = evaluator, allowance, 0

    def simulate(self, plans: Floats, seeds: int, rng: np.random.Generator) -> None:
        requests = []
        for block in np.array_split(rng.permutation(plans), max(len(plans) // BLOCK, 1)):
            affordable = self.evaluator.problem.space.distinct(block)[: self.left // seeds]
            if len(affordable):
                requests.append((affordable, range(self.next_seed, self.next_seed + seeds)))
                self.left -= len(affordable) * seeds
                self.next_seed += seeds
        self.evaluator.evaluate_all(requests)


def _members_fronts(
    problem: Problem, model: Surrogate, pool: Floats, rng: np.random.Generator
) -> Floats:
    """Each member's own front. They spread most where samples would teach most."""
    fronts, scales = [], Landscape.over(problem, model, pool).scales
    for number in range(model.members):
        view = Landscape(problem, model.member(number), scales)
        fronts.append(leading(view, predicted_front(view, pool, rng, 1, SWEEPS), 1))
    return np.vstack(fronts)


def _around(
    fronts: Floats, hypercube: Floats, lattice: Lattice, step: Round, rng: np.random.Generator
) -> Floats:
    centres = fronts[rng.integers(len(fronts), size=step.plans)]
    unshaken = rng.random((step.plans, 1)) < UNSHAKEN_SHARE
    plans = np.where(unshaken, centres, lattice.shake(centres, step.radius, rng))
    if lattice.space.integer.any():
        # Small moves alone never show that a day's hours would be better somewhere else entirely.
        grafted = rng.random(step.plans) < GRAFTED_SHARE
        plans[grafted] = lattice.graft(centres[grafted], hypercube, rng)
    return plans
