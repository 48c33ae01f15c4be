"""Run plans on seeds with either engine, and read measures off the records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from edsim.scenario import Engine, MeasurePath
from edsim.scenario.week import WEEK
from edsim.systems.department.compiled import engine as compiled_engine
from edsim.systems.department.compiled.halts import Halts, link
from edsim.systems.department.draws import Draws, draw
from edsim.systems.department.headcounts import present_by_hour, queue_by_hour
from edsim.systems.department.journeys import Replication
from edsim.systems.department.lists import Lists
from edsim.systems.department.measures import Family, with_merged
from edsim.systems.department.model import journey as model
from edsim.systems.department.probes import Probe
from edsim.systems.department.readings import FAMILY_OF, Cell, Sum
from edsim.systems.department.record import Record
from edsim.systems.department.spec.decisions import Decisions
from edsim.systems.department.spec.layout import Layout
from edsim.systems.engines import EngineSimulator, RecentDraws
from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Seed

LEGS_PER_RECORD = 2  # that take the memory which the cache allows for one


class Runner:
    def __init__(self, decisions: Decisions) -> None:
        self.decisions, self.layout = decisions, decisions.layout
        self.lists = Lists(self.layout)
        legs = self.layout.expected_patients * self.layout.expected_legs
        legs *= 1 + np.log(self.layout.lists.max())  # a patient may try several
        self.drawn = RecentDraws(partial(_drawn, self.layout, self.lists), legs / LEGS_PER_RECORD)

    @property
    def records(self) -> float:
        """What a replication weighs in a batch, whose rosters are all held at once."""
        return max(
            self.layout.expected_patients, len(self.layout.units) * self.layout.timeline.width / 10
        )

    def engine(self, engine: Engine, seed: Seed) -> Callable[[Ints], Replication]:
        """From a roster to what happens under it, to this seed's patients."""
        layout, lists = self.layout, self.lists
        if engine == "simpy":
            draws = draw(layout, seed)
            run = partial(model.run, lists.layout, draws=lists.draws(draws, seed))
        else:
            draws, halts = self.drawn(seed)
            run = partial(compiled_engine.run, halts=halts)
        return lambda roster: Replication(
            layout, roster, draws, lists.record(run(lists.roster(roster)))
        )

    def replication(self, plan: Floats, seed: Seed, engine: Engine) -> Replication:
        return self.engine(engine, seed)(self.decisions.rosters(plan[None])[0])

    def record(self, plan: Floats, seed: Seed, engine: Engine) -> Record:
        return self.replication(plan, seed, engine).record


def _drawn(layout: Layout, lists: Lists, seed: Seed) -> tuple[Draws, Halts]:
    draws = draw(layout, seed)
    return draws, link(lists.layout.rules, lists.draws(draws, seed))


@dataclass(frozen=True)
class Simulator(EngineSimulator):
    """Its outputs are the `goals`, then the `cells`, then any headcounts by hour of the week."""

    runner: Runner
    goals: Sequence[Sum | Probe] = ()
    cells: Sequence[Cell] = ()
    hourly: bool = False
    paths: Sequence[MeasurePath] = ()

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        sums = [goal for goal in self.goals if isinstance(goal, Sum)]
        wanted = [(s.measure, s.merged) for s in sums] + [(cell.measure, ()) for cell in self.cells]
        sources = {(id(FAMILY_OF[name]), merged): FAMILY_OF[name] for name, merged in wanted}
        readers = [_table_reader(family, merged) for (_, merged), family in sources.items()]
        readers += [goal for goal in self.goals if isinstance(goal, Probe)]
        readers += [queue_by_hour, present_by_hour] * self.hourly
        rows = [[read(run) for read in readers] for run in self._replications(plans, seeds)]
        read = iter([np.array(column) for column in zip(*rows, strict=True)])  # as `readers` are

        tables: dict[tuple[str, tuple[int, ...]], Floats] = {}  # (replication, class, unit)
        for ((_, merged), family), table in zip(sources.items(), read, strict=False):
            tables |= {(name, merged): table[:, n] for n, name in enumerate(family.measures)}
        columns = [
            (np.nan_to_num(tables[g.measure, g.merged], nan=g.empty) * g.weights).sum(axis=(1, 2))
            if isinstance(g, Sum)
            else next(read)
            for g in self.goals
        ]
        columns += [tables[name, ()][:, row, unit] for name, row, unit in self.cells]
        columns += [
            hour for counts in read for hour in counts.reshape(-1, counts.shape[1] * WEEK).T
        ]
        return np.array(columns).reshape(-1, len(seeds), len(plans)).T

    def _replications(self, plans: Floats, seeds: Sequence[Seed]) -> Iterator[Replication]:
        rosters = self.runner.decisions.rosters(plans)
        for seed in seeds:
            yield from map(self.runner.engine(self.engine, seed), rosters)


def _table_reader(
    family: Family, merged: tuple[int, ...]
) -> Callable[[Replication], Floats | float]:
    return (lambda run: family.table(with_merged(run, merged))) if merged else family.table
