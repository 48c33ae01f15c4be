"""Everyday problems of our own, on which each part of `adaptive` has to earn its place.

Those of `made_up` each hold a trouble that some part was made for. No part was made for these.
"""

from collections.abc import Callable, Sequence

import numpy as np

from experiments.trials.bench.made_up import Model, Simulator, drawn, stated
from optimize import Limit, Objective, Problem, Space, Variable
from optimize.arrays import Floats


def renewals(x: Floats, rng: np.random.Generator) -> float:
    """The daily cost of replacing each machine at an age, or for more if it fails first."""
    lives = drawn(len(x), 3, 25) * rng.weibull(3, (10, len(x)))
    return float((np.where(lives < x, 6, 1).sum(axis=0) / np.minimum(lives, x).sum(axis=0)).sum())


def appointments(x: Floats, rng: np.random.Generator) -> float:
    """Patients' waits and the doctor's idle time, given the gaps between appointments."""
    wait = cost = 0.0
    for gap, visit in zip(x, rng.gamma(4, drawn(len(x), 2, 6)), strict=True):
        cost += 2 * max(gap - wait - visit, 0) + (wait := max(wait + visit - gap, 0))
    return cost


def portfolio(x: Floats, rng: np.random.Generator) -> float:
    risks = drawn(len(x), 0.05, 0.4)
    shocks = 0.5 * rng.normal(size=(20, 1)) + rng.normal(size=(20, len(x)))
    return float(np.exp(-4 * (drawn(len(x), 0, 0.2)[::-1] + risks * shocks) @ x).mean())


def thermostat(x: Floats, rng: np.random.Generator) -> float:
    """The squared error under three gains of a controller. High ones are unstable."""
    error, total, last, heat, cost = 1.0, 0.0, 1.0, 0.0, 0.0
    for shock in rng.normal(0.1, 0.2, 30).tolist():
        total += error
        heat += 0.5 * (x[0] * error + x[1] * total + x[2] * (error - last) - heat)
        last, error = error, 0.95 * error - 0.5 * heat + shock
        cost += error**2
    return cost


def depots(x: Floats, rng: np.random.Generator) -> float:
    towns = drawn(14, 1, 9).reshape(7, 2)
    calls = towns[rng.integers(7, size=20)] + rng.normal(0, 0.5, (20, 2))
    return float(np.linalg.norm(calls[:, None] - x.reshape(-1, 2), axis=2).min(axis=1).mean())


def ripples(x: Floats, rng: np.random.Generator) -> float:
    gaps = x - drawn(len(x), -3, 3)
    return float((gaps**2 / 2 + 1 - np.cos(3 * gaps)).sum() + rng.normal())


def spares(x: Floats, rng: np.random.Generator) -> float:
    missing = np.maximum(rng.poisson(drawn(len(x), 0.5, 5), (4, len(x))) - x, 0)
    return float(missing.mean(axis=0) @ drawn(len(x), 1, 9)[::-1])


def classifier(x: Floats, rng: np.random.Generator) -> float:
    cases = rng.normal(size=(30, len(x)))
    signs = np.sign(cases @ drawn(len(x), -1.5, 1.5) + rng.logistic(size=30))
    return float(np.logaddexp(0, -signs * (cases @ x)).mean())


def backlog(x: Floats, rng: np.random.Generator) -> float:
    """The mean work that is carried over from one period to the next."""
    walk = np.cumsum(rng.poisson(drawn(len(x), 4, 16)) - x)
    return float((walk - np.minimum.accumulate(np.minimum(walk, 0))).mean())


def filters(x: Floats, rng: np.random.Generator) -> Floats:
    """What is left of two pollutants, after filters that each suit one better."""
    removal = drawn(2 * len(x), 0.1, 1).reshape(2, -1)
    return np.asarray(rng.lognormal(3, 0.3, 2) * np.exp(-removal @ np.sqrt(x)))


EVERYDAY: dict[str, Callable[[], Problem]] = {
    "renewals": lambda: stated(renewals, np.full(5, 20), (0.1, 60), 600),
    "appointments": lambda: stated(appointments, np.full(9, 30), (0, 120), 800),
    "portfolio": lambda: stated(portfolio, np.eye(10)[0], (0, 1), 600, total=(1, 1)),
    "thermostat": lambda: stated(thermostat, np.full(3, 0.1), (0, 10), 400),
    "depots": lambda: stated(depots, np.full(6, 5), (0, 10), 800),
    "ripples": lambda: stated(ripples, np.full(4, 5), (-8, 8), 600, common=False),
    "spares": lambda: stated(spares, np.full(12, 3), (0, 15), 500, integer=True, total=(0, 40)),
    "classifier": lambda: stated(classifier, np.zeros(15), (-5, 5), 800),
    "backlog": lambda: stated(backlog, np.full(8, 20), (0, 40), 800, integer=True, limits=[2]),
    "filters": lambda: stated(filters, np.full(5, 10), (0, 30), 800, limits=[1, 2]),
}


def machines(x: Floats, rng: np.random.Generator) -> float:
    """The time through a line of machines, at these speeds."""
    return float((drawn(len(x), 0.2, 3) ** 2 / x) @ rng.gamma(20, 1 / 20, len(x)))


def two_tastes(x: Floats, rng: np.random.Generator) -> Floats:
    ideals = drawn(2 * len(x), 1, 9).reshape(2, -1)
    return np.asarray(((x - ideals) ** 2).mean(axis=1) + rng.normal(0, 0.2, 2))


def tuning(x: Floats, rng: np.random.Generator) -> Floats:
    """A line's pace trades time for waste. Each other setting has a best value at each pace."""
    best = np.clip(drawn(len(x) - 1, -3, 10) + drawn(len(x) - 1, -0.3, 0.3)[::-1] * x[0], 0, 10)
    mistuned = np.abs(x[1:] - best).mean()
    costs = np.array([10 - x[0] + mistuned / 2, x[0] ** 2 / 10 + 2 * mistuned])
    return np.asarray(costs * rng.normal(1, 0.01))


def shelf(x: Floats, rng: np.random.Generator) -> Floats:
    """Weight and sag of a shelf in three parts, then its greatest stress and its slenderness."""
    widths, depths, moments = x[:3], x[3:], np.array([9, 4, 1]) * rng.normal(1, 0.05)
    sag, stress = (moments / widths / depths**3).sum(), (moments / widths / depths**2).max()
    return np.array([widths @ depths, sag, stress, (depths / widths).max()])


def two_queues(x: Floats, rng: np.random.Generator) -> Floats:
    """The backlog of all periods, and that of the last three alone."""
    walk = np.cumsum(rng.poisson(drawn(len(x), 3, 10), (3, len(x))) - x, axis=1)
    left = walk - np.minimum.accumulate(np.minimum(walk, 0), axis=1)
    return np.array([left.mean(), left[:, -3:].mean()])


def three_towns(x: Floats, rng: np.random.Generator) -> Floats:
    """The distance from each of three ideals, then from a fourth."""
    ideals = drawn(4 * len(x), 1, 9).reshape(4, -1)
    return np.asarray(np.linalg.norm(x - ideals, axis=1) + rng.normal(0, 0.3, 4))


def _front(
    model: Model,
    today: Floats,
    bounds: tuple[float, float],
    budget: int,
    simulated: int,
    *,
    integer: bool = False,
    limits: Sequence[float] = (),
) -> Problem:
    """With only one `simulated` objective, the other is the variables' sum."""
    objectives = [Objective(f"cost{n}") for n in range(simulated)]
    if simulated == 1:
        objectives.append(Objective("total", lambda plans: plans.sum(axis=1)))
    return Problem(
        Space([Variable(f"x{n}", *bounds, integer) for n in range(len(today))]),
        Simulator(model, common=simulated == 1),
        objectives,
        [Limit(f"risk{n}", high=limit) for n, limit in enumerate(limits)],
        baseline=today.astype(float),
        replications=10,
        budget=budget,
    )


# Each with the reference point of its hypervolume.
FRONTS: dict[str, tuple[Callable[[], Problem], Sequence[float]]] = {
    "machines": (lambda: _front(machines, np.full(30, 5), (0.2, 10), 1500, 1), (60, 200)),
    "two-tastes": (lambda: _front(two_tastes, np.full(30, 8), (0, 10), 1500, 2), (12, 12)),
    "tuning": (lambda: _front(tuning, np.full(30, 5), (0, 10), 1500, 2), (11, 11)),
    "shelf": (lambda: _front(shelf, np.full(6, 3), (0.3, 6), 1000, 2, limits=[0.8, 2]), (40, 1)),
    "two-queues": (
        lambda: _front(two_queues, np.full(10, 9), (0, 16), 1500, 1, integer=True, limits=[1]),
        (8, 100),
    ),
    "three-towns": (
        lambda: _front(three_towns, np.full(6, 5), (0, 10), 1000, 3, limits=[6]),
        (10, 10, 10),
    ),
}
