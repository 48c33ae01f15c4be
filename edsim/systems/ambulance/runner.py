"""Run plans on seeds with either engine."""

from collections.abc import Iterator, Sequence
from functools import partial

from edsim.scenario import Engine
from edsim.systems.ambulance.compiled import engine as compiled_engine
from edsim.systems.ambulance.draws import Draws, draw
from edsim.systems.ambulance.measures.calls import Calls
from edsim.systems.ambulance.model import service as model
from edsim.systems.ambulance.spec.crews import Fleet
from edsim.systems.ambulance.spec.decisions import Decisions
from edsim.systems.engines import RecentDraws
from edsim.time_units import HOUR_MS
from optimize.arrays import Floats
from optimize.problem.seeds import Seed

ENGINES = {"compiled": compiled_engine.run, "simpy": model.run}


class Runner:
    hour = HOUR_MS

    def __init__(self, decisions: Decisions) -> None:
        self.decisions, self.layout = decisions, decisions.layout
        self.draws = RecentDraws(partial(draw, self.layout), self.layout.expected_calls)

    @property
    def records(self) -> float:
        return self.draws.records

    def replications(
        self, plans: Floats, seeds: Sequence[Seed], engine: Engine
    ) -> Iterator[Calls | None]:
        """Every plan on the first seed, and so on. A plan without an ambulance cannot be run."""
        fleets = [fleet if is_workable(fleet) else None for fleet in self.decisions.fleets(plans)]
        for draws in map(self.draws, seeds):
            for fleet in fleets:
                yield None if fleet is None else self.run(fleet, draws, engine)

    def run(self, fleet: Fleet, draws: Draws, engine: Engine) -> Calls:
        if not is_workable(fleet):
            raise ValueError("A fleet needs an ambulance, and no base can have fewer than none.")
        return Calls(self.layout, fleet, draws, ENGINES[engine])

    def calls(self, plan: Floats, seed: Seed, engine: Engine) -> Calls:
        return self.run(self.decisions.fleets(plan[None])[0], self.draws(seed), engine)


def is_workable(fleet: Fleet) -> bool:
    counts = fleet.counts.tolist()
    return bool(min(counts) >= 0 and any(counts))
