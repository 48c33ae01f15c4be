"""Small problems with known answers."""

from dataclasses import dataclass, field

import numpy as np

from optimize import Constraint, Limit, Objective, Problem, Space, Variable


@dataclass
class Noisy:
    """`function` of each plan, plus noise that is common to all plans on one seed."""

    function: object
    noise: float = 0.1
    batch_size: int = 64
    releases_gil: bool = True
    calls: list = field(default_factory=list)

    def __call__(self, plans, seeds):
        exact = np.array([np.atleast_1d(self.function(plan)) for plan in plans], dtype=float)
        noise = np.array([seed.generator().normal(0, self.noise) for seed in seeds])
        self.calls += [(plan.tobytes(), seed) for plan in plans for seed in seeds]
        return exact[:, None, :] + noise[None, :, None]


DEMAND = np.array([9.0, 4.0, 1.0])


def staffing_wait(plan):
    return 10 * (DEMAND / plan).sum()


def total(plans):
    return plans.sum(axis=1)


def staffing(function=staffing_wait, **changes):
    """Integers under a constraint, a wait against a headcount."""
    space = Space(
        [Variable(name, 1, 8, integer=True) for name in "abc"],
        [Constraint("a is at least b", {"a": 1, "b": -1}, low=0)],
    )
    parts = {
        "space": space,
        "simulator": Noisy(function),
        "objectives": [Objective("wait"), Objective("staff", total)],
        "baseline": np.array([3.0, 3.0, 3.0]),
        "replications": 3,
    }
    return Problem(**parts | changes)


CENTRE = np.array([0.3, -0.6])


def bowl_height(plan):
    return 1 + ((plan - CENTRE) ** 2).sum()


def bowl(function=bowl_height, **changes):
    """Real variables and one objective, least at CENTRE."""
    parts = {
        "space": Space([Variable("x", -2, 2), Variable("y", -2, 2)]),
        "simulator": Noisy(function, noise=0.01),
        "objectives": [Objective("height")],
        "baseline": np.array([1.0, 1.0]),
        "replications": 3,
    }
    return Problem(**parts | changes)


def limited_bowl():
    """The bowl with a simulated limit of x + y >= 1, under which it is least at (0.95, 0.05)."""
    return bowl(lambda plan: (bowl_height(plan), plan.sum()), limits=[Limit("sum", low=1)])


def week(extra=(), least=0):
    """Rome's space: opening and closing hours on seven days."""
    opens, closes = ([f"{kind}{day}" for day in range(7)] for kind in ("open", "close"))
    days = [{close: 1, start: -1} for start, close in zip(opens, closes, strict=True)]
    hours = {name: sign for day in days for name, sign in day.items()}

    def canonical(plans):
        return np.where(np.tile(plans[:, :7] == plans[:, 7:], 2), 8.0, plans)

    constraints = [Constraint("day", day, low=least, or_zero=least > 0) for day in days]
    constraints += [Constraint("21 hours", hours, low=21), *extra]
    return Space([Variable(n, 7, 20, integer=True) for n in opens + closes], constraints, canonical)


def weekly_hours(plans):
    return (plans[:, 7:] - plans[:, :7]).sum(axis=1)


def timetable():
    objectives = [Objective("wait"), Objective("hours", weekly_hours)]
    return Problem(week(), Noisy(lambda plan: -weekly_hours(plan[None])), objectives)
