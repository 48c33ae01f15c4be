"""Run plans on seeds with either engine."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from edsim.errors import InputError
from edsim.scenario import Engine
from edsim.scenario.own_functions import KEY
from edsim.systems.department.compiled import engine as compiled_engine
from edsim.systems.department.compiled.itineraries import Itineraries, link
from edsim.systems.department.compiled.tables import tables_of
from edsim.systems.department.draws import Draws, draw
from edsim.systems.department.lists import Lists
from edsim.systems.department.model import journey as model
from edsim.systems.department.model.extension import Extension
from edsim.systems.department.record import Record, differing_patients
from edsim.systems.department.replication.journeys import Replication
from edsim.systems.department.spec.decisions import Decisions
from edsim.systems.department.spec.layout import Layout
from edsim.systems.engines import RecentDraws
from edsim.time_units import HOUR_SECONDS
from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Purpose, Seed

LEGS_PER_RECORD = 2  # so many legs take the memory that the cache allows for one record
TRIAL_PATIENTS = 500


class Runner:
    hour = HOUR_SECONDS

    def __init__(self, decisions: Decisions, extension: Extension | None = None) -> None:
        self.decisions, self.layout, self.extension = decisions, decisions.layout, extension
        self.lists = Lists(self.layout)
        legs = self.layout.expected_patients * self.layout.expected_legs
        legs *= 1 + np.log(self.layout.lists.max())  # a patient may try several lists
        self.drawn = RecentDraws(partial(_drawn, self.layout, self.lists), legs / LEGS_PER_RECORD)

    @property
    def records(self) -> float:
        """A replication's weight in a batch: its patients, or its roster if that is larger."""
        return max(
            self.layout.expected_patients, len(self.layout.units) * self.layout.timeline.width / 10
        )

    def engine(
        self, engine: Engine, seed: Seed, given: Draws | None = None
    ) -> Callable[[Ints], Replication]:
        """A function that runs a roster on this seed's patients, or on those that are `given`."""
        layout, lists = self.layout, self.lists
        if engine == "simpy" or self.extension:
            run = partial(
                model.run, draws=given or draw(layout, seed), seed=seed, extension=self.extension
            )
            return lambda roster: Replication(layout, roster, *run(layout, roster))
        draws, itineraries = _drawn(layout, lists, seed, given) if given else self.drawn(seed)
        return lambda roster: Replication(
            layout,
            roster,
            draws,
            lists.record(compiled_engine.run(lists.roster(roster), itineraries)),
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

    def try_extension(self, source: str) -> None:
        """Run the first patients of today's plan twice, so that most mistakes cost no budget."""
        seed = Seed(0, Purpose.MEASUREMENT, 0)
        run = self.engine("simpy", seed, draw(self.layout, seed).first_patients(TRIAL_PATIENTS))
        roster = self.decisions.rosters(self.decisions.today[None])[0]
        if differing_patients(run(roster).record, run(roster).record):
            raise InputError(
                f"{source}: {KEY}: With your functions, the same seed gave two different runs, so "
                "plans could not be compared or resumed. Draw random numbers from `patient.rng`, "
                "and keep what must be remembered in `department.notes`."
            )


def _drawn(
    layout: Layout, lists: Lists, seed: Seed, given: Draws | None = None
) -> tuple[Draws, Itineraries]:
    draws = given or draw(layout, seed)
    return draws, link(tables_of(lists.layout), lists.draws(draws, seed))
