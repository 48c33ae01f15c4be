"""The augmented Lagrangian against the kinked penalty, at equal budget.

Problems are Hock and Schittkowski's (Test Examples for Nonlinear Programming Codes, 1981), by
their numbers there, in boxes of ours where they have none. Each constraint is "at least 0".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from experiments.markdown import table
from experiments.papers.wild.simulated import Simulated, box
from optimize import Limit, Objective, Problem
from optimize.arrays import Floats
from optimize.running.evaluator import Evaluator
from optimize.solving import conclude, search

METHODS = ["augmented-lagrangian", "pounders", "cobyqa", "nelder-mead", "ssc-sabb"]


@dataclass(frozen=True)
class Case:
    function: Callable[[Floats], Sequence[float]]  # the objective, then the constraints
    start: Sequence[float]
    low: float | Sequence[float]
    high: float | Sequence[float]
    least: float

    def problem(self, noise: float = 0.0) -> Problem:
        """The noise is a share of each output's spread over the box."""
        space, start = box(self.low, self.high, len(self.start)), np.array(self.start, dtype=float)
        plans = space.low + np.random.default_rng(0).random((200, len(space))) * space.width
        spreads = np.subtract(*np.percentile(list(map(self.function, plans)), [75, 25], axis=0))
        limits = [Limit(f"c{n}", low=0) for n in range(len(spreads) - 1)]
        simulator = Simulated(self.function, space, noise * spreads)
        return Problem(space, simulator, [Objective("f")], limits, start, 10 if noise else 1)

    def gap(self, plan: Floats) -> float:
        """Above the least, as a share of it; infinite beyond a limit."""
        cost, *slacks = self.function(plan)
        return (cost - self.least) / abs(self.least) if min(slacks) >= 0 else np.inf


def _rosen_suzuki(x: Floats) -> list[float]:
    a, b, c, d = x
    return [
        a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d,
        8 - x @ x - a + b - c + d,
        10 - a**2 - 2 * b**2 - c**2 - 2 * d**2 + a + d,
        5 - 2 * a**2 - b**2 - c**2 - 2 * a + b + d,
    ]


def _wong(x: Floats) -> list[float]:
    a, b, c, d, e, f, g = x
    cost = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f**2
    return [
        cost + g**4 - 4 * f * g - 10 * f - 8 * g,
        127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
        282 - 7 * a - 3 * b - 10 * c**2 - d + e,
        196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
        -4 * a**2 - b**2 + 3 * a * b - 2 * c**2 - 5 * f + 11 * g,
    ]


def _twelve(x: Floats) -> list[float]:
    a, b = x
    return [a**2 / 2 + b**2 - a * b - 7 * a - 7 * b, 25 - 4 * a**2 - b**2]


def _thirty_four(x: Floats) -> list[float]:
    return [-x[0], x[1] - np.exp(x[0]), x[2] - np.exp(x[1])]


def _sixty_five(x: Floats) -> list[float]:
    a, b, c = x
    return [(a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, 48 - float(x @ x)]


def _seventy_two(x: Floats) -> list[float]:
    return [
        1 + x.sum(),
        0.0401 - np.array([4, 2.25, 1, 0.25]) @ (1 / x),
        0.010085 - np.array([0.16, 0.36, 0.64, 0.64]) @ (1 / x),
    ]


CASES = {
    12: Case(_twelve, [0, 0], -5, 5, -30),
    22: Case(
        lambda x: [(x[0] - 2) ** 2 + (x[1] - 1) ** 2, 2 - x.sum(), x[1] - x[0] ** 2],
        [2, 2],
        -3,
        3,
        1,
    ),
    29: Case(lambda x: [-x.prod(), 48 - x**2 @ [1, 2, 4]], [1, 1, 1], 0, 6, -16 * 2**0.5),
    34: Case(_thirty_four, [0, 1.05, 2.9], 0, [3, 3, 10], -np.log(np.log(10))),
    43: Case(_rosen_suzuki, [0] * 4, -3, 3, -44),
    65: Case(_sixty_five, [-4.5, 4.5, 0], [-4.5, -4.5, -5], [4.5, 4.5, 5], 0.9535288567),
    72: Case(_seventy_two, [20] * 4, 20, 400, 727.67937),
    100: Case(_wong, [1, 2, 0, 4, 0, 1, 1], -5, 5, 680.6300573),
}


def exact_table(evaluations: int) -> str:
    """With this many evaluations for each variable and one more."""
    rows = []
    for number, case in CASES.items():
        budget, cells = evaluations * (len(case.start) + 1), []
        for method in METHODS:
            plan = search(Evaluator(case.problem(), budget), method, {}).plans[0]
            cells.append(f"{gap:.0e}" if (gap := case.gap(plan)) < np.inf else "outside")
        rows.append([str(number), *cells])
    return table(["Problem", *METHODS], rows)


def noisy_table(budget: int, seeds: range, noise: float = 0.03) -> str:
    """What a user gets: the answer must pass validation, and is then judged without noise."""
    entrants = [(METHODS[0], {}), (METHODS[0], {"margin": 0}), *((m, {}) for m in METHODS[1:])]
    rows = []
    for method, options in entrants:
        passed, gaps, errors = [], [], []
        for case in CASES.values():
            for seed in seeds:
                evaluator = Evaluator(case.problem(noise), budget, seed=seed)
                plan = (result := search(evaluator, method, options)).plans[0]
                front = conclude(evaluator, result).validation.front
                passed.append(bool(front) and np.array_equal(front[0].plan, plan))
                gaps.append(case.gap(plan))
                errors.append(abs(case.function(plan)[0] / case.least - 1))
        shares = (np.mean(passed), np.isfinite(gaps).mean(), np.median(errors), np.mean(errors))
        name = method + "".join(f", {key}={value}" for key, value in options.items())
        rows.append([name, *(f"{share:.1%}" for share in shares)])
    return table(["Method", "Passes validation", "Truly within", "Median error", "Mean"], rows)
