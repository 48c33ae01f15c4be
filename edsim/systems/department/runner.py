"""Run plans on seeds with either engine."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from edsim.scenario import Engine
from edsim.systems.department.compiled import engine as compiled_engine
from edsim.systems.department.compiled.halts import Halts, link
from edsim.systems.department.compiled.tables import tables_of
from edsim.systems.department.draws import Draws, draw
from edsim.systems.department.lists import Lists
from edsim.systems.department.model import journey as model
from edsim.systems.department.model.extension import Extension
from edsim.systems.department.record import Record
from edsim.systems.department.replication.journeys import Replication
from edsim.systems.department.spec.decisions import Decisions
from edsim.systems.department.spec.layout import Layout
from edsim.systems.engines import RecentDraws
from edsim.time_units import HOUR_SECONDS
from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Seed

LEGS_PER_RECORD = 2  # that take the memory which the cache allows for one


class Runner:
    hour = HOUR_SECONDS

    def __init__(self, decisions: Decisions, extension: Extension | None = None) -> None:
        self.decisions, self.layout, self.extension = decisions, decisions.layout, extension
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

    def engine(
        self, engine: Engine, seed: Seed, given: Draws | None = None
    ) -> Callable[[Ints], Replication]:
        """From a roster to what happens under it, to this seed's patients or to those `given`."""
        layout, lists = self.layout, self.lists
        if engine == "simpy" or self.extension:
            run = partial(
                model.run, draws=given or draw(layout, seed), seed=seed, extension=self.extension
            )
            return lambda roster: Replication(layout, roster, *run(layout, roster))
        draws, halts = _drawn(layout, lists, seed, given) if given else self.drawn(seed)
        return lambda roster: Replication(
            layout, roster, draws, lists.record(compiled_engine.run(lists.roster(roster), halts))
        )

    def replications(
        self, plans: Floats, seeds: Sequence[Seed], engine: Engine
    ) -> Iterator[Replication]:
        """Every plan on the first seed, and so on."""
        rosters = self.decisions.rosters(plans)
        for seed in seeds:
            if self.layout.effective:
                rosters = self.decisions.rosters(plans, seed.replication)
            yield from map(self.engine(engine, seed), rosters)

    def replication(self, plan: Floats, seed: Seed, engine: Engine) -> Replication:
        return self.engine(engine, seed)(self.decisions.rosters(plan[None], seed.replication)[0])

    def record(self, plan: Floats, seed: Seed, engine: Engine) -> Record:
        return self.replication(plan, seed, engine).record


def _drawn(
    layout: Layout, lists: Lists, seed: Seed, given: Draws | None = None
) -> tuple[Draws, Halts]:
    draws = given or draw(layout, seed)
    return draws, link(tables_of(lists.layout), lists.draws(draws, seed))
