"""The thesis's test problems, each with the exact expectation that judges an answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optimize import Objective, Problem, Space, Variable
from optimize.arrays import Floats
from optimize.problem.seeds import Seed

Function = Callable[[Floats], Floats]
"""From plans, with the variables on the last axis, to a value for each."""


@dataclass(frozen=True)
class Case:
    problem: Problem
    expected: Function
    optimum: float

    def error(self, plan: Floats) -> float:
        return abs(float(self.expected(plan)) - self.optimum)


@dataclass(frozen=True)
class Replicated:
    """Makes a simulator of one replication. Unless `common`, each plan has its own stream."""

    replicate: Callable[[Floats, np.random.Generator], Floats]
    common: bool
    batch_size: int = 10_000
    releases_gil: bool = True

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        if self.common:
            return np.array([self.replicate(plans, seed.generator()) for seed in seeds]).T[
                ..., None
            ]
        streams = [[seed.generator(plan.tobytes().hex()) for seed in seeds] for plan in plans]
        runs = [
            [self.replicate(p, rng) for rng in own] for p, own in zip(plans, streams, strict=True)
        ]
        return np.array(runs)[..., None]


def goldstein_price(plans: Floats) -> Floats:
    x, y = plans[..., 0], plans[..., 1]
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    second = 18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2
    return first * (30 + (2 * x - 3 * y) ** 2 * second)


def rosenbrock(plans: Floats) -> Floats:
    head, tail = plans[..., :-1], plans[..., 1:]
    return np.asarray((100 * (tail - head**2) ** 2 + (head - 1) ** 2).sum(axis=-1))


def paired_rosenbrock(plans: Floats) -> Floats:
    """The other "extended" function, whose pairs of variables are independent."""
    return np.asarray(rosenbrock(plans.reshape(*plans.shape[:-1], -1, 2)).sum(axis=-1))


def white_goldstein_price(variance: float) -> Case:
    return Case(_problem(_white(goldstein_price, variance), -2, 2, [0, 0]), goldstein_price, 3)


def white_rosenbrock(size: int, variance: float, function: Function = rosenbrock) -> Case:
    """The thesis has no bounds. In these, its first radius of 2 is the methods' default."""
    start = [-1.2, 1] * (size // 2)
    return Case(_problem(_white(function, variance), -5, 5, start), function, 0)


def common_rosenbrock(reach: float = 5) -> Case:
    """The first variable is multiplied by a normal factor of mean 1 and variance 0.01."""
    second, fourth = 1.01, 1.0603  # the factor's moments

    def replicate(plans: Floats, rng: np.random.Generator) -> Floats:
        return rosenbrock(plans * [rng.normal(1, 0.1), 1])

    def expected(plans: Floats) -> Floats:
        x, y = plans[..., 0], plans[..., 1]
        return 100 * (y**2 - 2 * second * y * x**2 + fourth * x**4) + second * x**2 - 2 * x + 1

    # The best y is second * x^2, which leaves a quartic in x with one real stationary point.
    roots = np.roots([400 * (fourth - second**2), 0, 2 * second, -2])
    x = roots[np.abs(roots.imag).argmin()].real
    problem = _problem(Replicated(replicate, common=True), -reach, reach, [-1, 1.2])
    return Case(problem, expected, float(expected(np.array([x, second * x**2]))))


def pricing(qualities: Sequence[float], variance: float) -> Case:
    """A customer sees the goods in turn, and buys one with probability exp(-price / quality).

    The thesis gives neither the number of customers nor the start. The first is set to give its
    variance at the optimum; the second is the qualities, each good's best price if sold alone.
    """

    def shares(prices: Floats) -> Floats:
        buys = np.exp(-prices / qualities)
        return np.asarray(-np.diff(np.cumprod(1 - buys, axis=-1), prepend=1))

    def expected(prices: Floats) -> Floats:
        return np.asarray((shares(prices) * prices).sum(axis=-1))

    best, profit = np.empty(len(qualities)), 0.0
    for good in reversed(range(len(qualities))):
        best[good] = qualities[good] + profit
        profit += qualities[good] * np.exp(-best[good] / qualities[good])
    customers = round(float(shares(best) @ best**2 - profit**2) / variance)

    def replicate(prices: Floats, rng: np.random.Generator) -> Floats:
        return np.asarray(
            rng.multinomial(customers, [*shares(prices), 0])[:-1] @ prices / customers
        )

    simulator = Replicated(replicate, common=False)
    return Case(_problem(simulator, 0, 200, qualities, maximize=True), expected, profit)


def _white(function: Function, variance: float) -> Replicated:
    return Replicated(lambda plan, rng: function(plan) + rng.normal(0, variance**0.5), common=False)


def _problem(
    simulator: Replicated, low: float, high: float, start: Sequence[float], maximize: bool = False
) -> Problem:
    space = Space([Variable(f"x{i + 1}", low, high) for i in range(len(start))])
    objective = Objective("value", maximize=maximize)
    return Problem(space, simulator, [objective], baseline=np.array(start, float), replications=1)
