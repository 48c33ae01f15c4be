"""The usual way to staff a department: Erlang C for each hour, then shifts to cover that.

Demand is lagged, since work falls some time after the arrival that brings it. The second step is
an integer program for the cheapest cover. Neither simulates a queue.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from edsim.systems.department.measures.headcounts import by_hour
from edsim.systems.department.system import Department
from edsim.time_units import MINUTE_SECONDS
from optimize.arrays import Floats
from optimize.problem.seeds import Purpose, seeds

PLENTY = 1000  # places, so that nobody waits
RUNS = 100  # that measure the work, as a hospital would from its records
LAGS = (0, 1, 2, None)  # hours; with None, each step's work falls when it would with no queues
SHARES = (0.8, 0.9, 1.0)  # of the work that is staffed for: a short peak can be left to queue
WAITS = {  # the mean wait that Erlang C is to give in every hour, in minutes
    ("consultants",): (3, 15, 60),
    ("consultants", "registrars"): (1, 3, 10, 30),
    ("nurses",): (1, 5, 20),
}


@dataclass(frozen=True)
class Work:
    """All that can only be done by a set of units."""

    busy: Floats  # places in each hour of the week, if nobody ever waited
    minutes: float  # of the mean task

    def loads(self, arrivals: Floats, lag: int | None) -> Floats:
        if lag is None:
            return self.busy
        return np.asarray(np.roll(arrivals, lag) * self.busy.mean() / arrivals.mean())


def mean_wait(servers: int, load: float) -> float:
    """Erlang C's, in mean service times."""
    if servers <= load:
        return np.inf
    blocked = 1.0  # Erlang B, by its recursion
    for n in range(1, servers + 1):
        blocked = load * blocked / (n + load * blocked)
    return blocked / (1 - load / servers * (1 - blocked)) / (servers - load)


def servers_for(load: float, wait: float) -> int:
    return next(servers for servers in count(1) if mean_wait(servers, load) <= wait)


def work_of(
    department: Department, sets: Iterable[tuple[str, ...]], ample: Iterable[str]
) -> dict[tuple[str, ...], Work]:
    """For each set of units, in a department where nobody waits for the `ample` ones."""
    layout, decisions = department.layout, department.decisions
    plenty = decisions.rosters(decisions.today[None])[0]
    plenty[[layout.units.index(name) for name in ample]] = PLENTY
    runs = (department.runner.engine("compiled", s)(plenty) for s in seeds(0, Purpose.SEARCH, RUNS))
    pools = {names: {layout.units.index(name) for name in names} for names in sets}
    busy: dict[tuple[str, ...], list[Floats]] = {names: [] for names in pools}
    tasks: dict[tuple[str, ...], list[float]] = {names: [] for names in pools}
    for run in runs:
        for names, units in pools.items():
            only = np.zeros((len(layout.stages), len(layout.units)), dtype=bool)
            for number, stage in enumerate(layout.stages):
                for able in ([claim.resource for claim in need] for need in stage.needs):
                    only[number, able] = set(able) <= units
            holds = run.holds[only[run.steps["stage"][run.holds["step"]], run.holds["unit"]]]
            busy[names].append(by_hour(run, holds["start"].copy(), holds["end"].copy()))
            tasks[names].append((holds["end"] - holds["start"]).mean() / MINUTE_SECONDS)
    return {n: Work(np.mean(busy[n], axis=0), float(np.mean(tasks[n]))) for n in pools}


def rotas(department: Department) -> Iterator[tuple[str, Floats]]:
    """The cheapest cover under every setting, with that setting in words."""
    layout, problem = department.layout, department.problem("compiled")
    space, arrivals = problem.space, layout.per_hour
    work, one_more = work_of(department, WAITS, layout.units), np.eye(len(space))
    prices = problem.formulas(np.eye(len(space)))[:, 0]
    covers = {
        layout.units[unit]: (department.decisions.on_shift(unit, one_more) @ rota.cover).T
        for unit, rota in layout.rotas.items()
    }
    cover = np.vstack([np.sum([covers[name] for name in names], axis=0) for names in work])
    solved: dict[bytes, Floats] = {}
    for lag, share in product(LAGS, SHARES):
        needs = {}
        for names, each in work.items():
            loads = share * each.loads(arrivals, lag)
            for wait in WAITS[names]:
                needs[names, wait] = [servers_for(load, wait / each.minutes) for load in loads]
        for waits in product(*WAITS.values()):
            wanted = np.concatenate([needs[pair] for pair in zip(WAITS, waits, strict=True)])
            wanted = np.minimum(wanted, cover @ space.high)
            if (key := wanted.tobytes()) not in solved:
                solved[key] = milp(
                    prices,
                    constraints=LinearConstraint(cover, lb=wanted),
                    integrality=np.ones(len(space)),
                    bounds=Bounds(space.low, space.high),
                ).x.round()
            yield (
                f"lag {'by step' if lag is None else lag}, share {share}, waits {waits}",
                solved[key],
            )
