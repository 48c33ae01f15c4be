"""A direct finish: move one variable at a time, and keep what gains alike on common seeds.

The network smooths over edges, such as those of stock that is sold by the whole item. But between
two edges a small move has nearly the same effect on every seed, so two seeds can judge it.
Where they disagree, this stops at once.
"""

import numpy as np

from optimize.arrays import Floats
from optimize.methods.adaptive.contest import Heats
from optimize.problem.repair import repair

SEEDS = 2
FEWEST_SWEEPS, MOST_SWEEPS = 4, 8
AGREEMENT = 0.3  # the most that two seeds' effects may differ by, over their mean
AGREEING_SHARE = 1 / 3  # of the moves; by chance alone, a tenth would
SHORTER = 0.5


def sweep_cost(variables: int) -> int:
    return SEEDS * (variables + 1)


def affordable_sweeps(variables: int, allowance: int) -> int:
    sweeps = min(allowance // sweep_cost(variables), MOST_SWEEPS)
    return sweeps if sweeps >= FEWEST_SWEEPS else 0


def probed(heats: Heats, start: Floats, steps: Floats, allowance: int) -> Floats:
    """Where sweeps of these first `steps` lead, or the start if their effects are only noise."""
    problem, space = heats.evaluator.problem, heats.evaluator.problem.space
    plan, agreeing, tried = start, 0, 0
    gained_before = np.zeros(len(start), dtype=bool)
    for _ in range(affordable_sweeps(len(start), allowance)):
        steps = np.where(space.integer, np.sign(steps) * np.ceil(np.abs(steps)), steps)
        plans = repair(space, np.vstack([plan, plan + np.diag(steps)]))
        with np.errstate(invalid="ignore"):
            costs = problem.by_replication(heats.run(plans, SEEDS))[..., 0] * problem.signs[0]
            effects = costs[1:] - costs[0]
            agreed = np.ptp(effects, axis=1) < AGREEMENT * np.abs(effects.mean(axis=1))
        agreeing, tried = agreeing + agreed.sum(), tried + effects.any(axis=1).sum()
        if agreeing < AGREEING_SHARE * tried:
            return start
        gained = agreed & (effects[:, 0] < 0)
        plan = repair(space, plan + (plans[1:] - plan)[gained].sum(axis=0))[0]
        steps = steps * np.where(gained, 1, np.where(gained_before, SHORTER, -(SHORTER**0.5)))
        gained_before |= gained
    return plan
