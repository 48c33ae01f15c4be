"""Run plans on seeds with either engine, and read measures off the records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from edsim.scenario import Engine, MeasurePath
from edsim.scenario.week import WEEK
from edsim.systems.department import model, twin
from edsim.systems.department.decisions import Decisions
from edsim.systems.department.draws import draw
from edsim.systems.department.layout import Layout
from edsim.systems.department.legs import Legs, link
from edsim.systems.department.measures import Family
from edsim.systems.department.readings import FAMILY_OF, Cell, Sum
from edsim.systems.department.record import Record
from edsim.systems.department.room_measures import queue_by_hour
from edsim.systems.engines import EngineSimulator, RecentDraws
from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Seed


class Runner:
    def __init__(self, decisions: Decisions) -> None:
        self.decisions, self.layout = decisions, decisions.layout
        self.legs = RecentDraws(partial(_legs, self.layout), self.layout.expected_patients)

    def engine(self, engine: Engine, seed: Seed) -> Callable[[Ints], Record]:
        """From a roster to its record, on this seed's patients."""
        if engine == "simpy":
            return partial(model.run, self.layout, draws=draw(self.layout, seed))
        return partial(twin.run, legs=self.legs(seed))

    def record(self, plan: Floats, seed: Seed, engine: Engine) -> Record:
        return self.engine(engine, seed)(self.decisions.rosters(plan[None])[0])


def _legs(layout: Layout, seed: Seed) -> Legs:
    return link(layout, draw(layout, seed))


@dataclass(frozen=True)
class Simulator(EngineSimulator):
    """Its outputs are the `sums`, then the `cells`, then any `queues` by hour of the week."""

    runner: Runner
    sums: Sequence[Sum] = ()
    cells: Sequence[Cell] = ()
    queues: bool = False
    paths: Sequence[MeasurePath] = ()

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        layout = self.runner.layout
        families = self._families()
        names = [name for family in families for name in family.measures]
        tables, queues = [], []
        for roster, record in self._records(plans, seeds):
            tables += [family.table(layout, roster, record) for family in families]
            if self.queues:
                queues.append(queue_by_hour(layout, record))
        table = np.concatenate(tables).reshape(-1, len(names), *tables[0].shape[1:])
        columns = [
            (np.nan_to_num(table[:, names.index(measure)], nan=empty) * weights).sum(axis=(1, 2))
            for measure, weights, empty in self.sums
        ]
        columns += [table[:, names.index(name), row, unit] for name, row, unit in self.cells]
        if self.queues:
            columns += list(np.reshape(queues, (-1, (len(layout.units) + 1) * WEEK)).T)
        return np.array(columns).reshape(-1, len(seeds), len(plans)).T

    def _families(self) -> list[Family]:
        families = [FAMILY_OF[name] for name, _, _ in (*self.sums, *self.cells)]
        return list({id(family): family for family in families}.values())

    def _records(self, plans: Floats, seeds: Sequence[Seed]) -> Iterator[tuple[Ints, Record]]:
        rosters = self.runner.decisions.rosters(plans)
        for seed in seeds:
            run = self.runner.engine(self.engine, seed)
            for roster in rosters:
                yield roster, run(roster)
