"""Run plans on seeds with either engine, and read measures off the records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from edsim.scenario import Engine, MeasurePath
from edsim.systems.ambulance.breakdowns import by_place
from edsim.systems.ambulance.compiled import engine as compiled_engine
from edsim.systems.ambulance.draws import Draws, draw, shortened
from edsim.systems.ambulance.measures import Calls
from edsim.systems.ambulance.model import service as model
from edsim.systems.ambulance.readings import Reading
from edsim.systems.ambulance.spec.crews import Fleet
from edsim.systems.ambulance.spec.decisions import Decisions
from edsim.systems.engines import EngineSimulator, RecentDraws
from optimize.arrays import Floats
from optimize.problem.seeds import Seed

QUICKER_MINUTES = 10
ENGINES = {"compiled": compiled_engine.run, "simpy": model.run}


class Runner:
    def __init__(self, decisions: Decisions) -> None:
        self.decisions, self.layout = decisions, decisions.layout
        self.draws = RecentDraws(partial(draw, self.layout), self.layout.expected_calls)

    def run(self, fleet: Fleet, draws: Draws, engine: Engine) -> Calls:
        if not is_workable(fleet):
            raise ValueError("A fleet needs an ambulance, and no base can have fewer than none.")
        return Calls(self.layout, fleet, draws, ENGINES[engine](self.layout, fleet, draws))

    def calls(self, plan: Floats, seed: Seed, engine: Engine) -> Calls:
        return self.run(self.decisions.fleets(plan[None])[0], self.draws(seed), engine)


def is_workable(fleet: Fleet) -> bool:
    counts = fleet.counts.tolist()
    return bool(min(counts) >= 0 and any(counts))


@dataclass(frozen=True)
class Simulator(EngineSimulator):
    """Its outputs are the `readings`; with `paths`, then those of `paths_by_place`, and last
    the change in `quicker`, if there is one, when every handover is `QUICKER_MINUTES` shorter.

    A plan without an ambulance gives NaN, which counts as a failed run.
    """

    runner: Runner
    readings: Sequence[Reading]
    paths: Sequence[MeasurePath] = ()
    quicker: Reading | None = None

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        values = np.full((len(plans), len(seeds), len(self.paths or self.readings)), np.nan)
        fleets = enumerate(self.runner.decisions.fleets(plans))
        workable = {row: fleet for row, fleet in fleets if is_workable(fleet)}
        for column, seed in enumerate(seeds):
            draws = self.runner.draws(seed)
            for row, fleet in workable.items():
                values[row, column] = self._read(self.runner.run(fleet, draws, self.engine))
        return values

    def _read(self, calls: Calls) -> Sequence[float]:
        groups: dict[int | None, Calls] = {None: calls}
        for priority in {reading.priority for reading in self.readings} - {None}:
            groups[priority] = replace(calls, priority=priority)
        values = [reading.of(groups[reading.priority]) for reading in self.readings]
        if self.paths:
            values += by_place(calls)
        if reading := self.quicker:
            draws = calls.draws._replace(handover=shortened(calls.draws.handover, QUICKER_MINUTES))
            both = (self.runner.run(calls.fleet, draws, self.engine), calls)
            after, before = (reading.of(replace(each, priority=reading.priority)) for each in both)
            values.append(after - before)
        return values
