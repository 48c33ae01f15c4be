"""How many rounds each method asks of a simulator that is run by hand, and what it finds.

python experiments/trials/rounds_by_hand.py
"""

from statistics import median

import numpy as np

from optimize import Objective, Problem, Seed, Solution, Space, Variable, solve
from optimize.arrays import Floats
from optimize.running.deferred import Deferred, ResultsWanted
from optimize.running.store import Store

WORK = np.array([9.0, 4, 1, 16, 25, 6])
BUDGET, SEEDS, NOISE = 200, range(10, 15), 0.05
ENTRANTS = [
    ("adaptive", {}),
    ("adaptive", {"rounds": 2}),
    ("adaptive", {"rounds": 6}),
    ("random", {}),
    ("nsga2", {}),
    ("cobyqa", {}),
]


def cost(plan: Floats) -> float:
    """Six stations, each with a wait that falls as its capacity, which is paid for, rises."""
    return float((WORK / plan + plan).sum())


def by_hand(method: str, options: dict[str, int], seed: int) -> tuple[int, Solution]:
    space = Space([Variable(f"station {n}", 0.5, 12) for n in range(len(WORK))])
    problem = Problem(space, Deferred("By hand."), [Objective("cost")], (), np.full(6, 8.0), 1)
    with Store() as store:
        rounds = 0
        while True:
            try:
                return rounds, solve(
                    problem, method, budget=BUDGET, seed=seed, options=options, store=store
                )
            except ResultsWanted as wish:
                rounds += 1
                for purpose, plan, number in wish.wanted:
                    luck = Seed(seed, purpose, number).generator(str(plan)).normal(1, NOISE)
                    value = np.array([luck * cost(store.plan(plan))])
                    store.write(purpose, [(plan, number, value, None)])


def main() -> None:
    for method, options in ENTRANTS:
        rounds, solutions = zip(*(by_hand(method, options, seed) for seed in SEEDS), strict=True)
        gaps = [cost(each.validation.front[0].plan) / cost(np.sqrt(WORK)) - 1 for each in solutions]
        print(f"{method} {options}: {min(rounds)} to {max(rounds)} rounds, {median(gaps):.1%} over")


if __name__ == "__main__":
    main()
