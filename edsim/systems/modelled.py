"""What the systems that edsim models itself have in common."""

from abc import abstractmethod
from dataclasses import replace
from math import inf
from typing import ClassVar

from edsim.scenario import Engine, Meter, System
from edsim.scenario.schema import MistakeError
from edsim.scenario.sections import Bounds, Run
from edsim.scenario.week import WEEK
from edsim.systems.measures.simulators import (
    DetailMeter,
    Details,
    GoalSimulator,
    HourlySums,
    Output,
    Runner,
)
from optimize.arrays import Floats
from optimize.problem import Limit, Objective, Problem, Seed

FULL_LOAD = 0.99  # from here on, a queue is taken to grow without end


class Modelled(System):
    """edsim sees inside its replications, and so can judge its warm-up."""

    wait_label: ClassVar[str]

    @property
    @abstractmethod
    def run(self) -> Run: ...

    @property
    @abstractmethod
    def weekly_arrivals(self) -> float: ...

    @property
    @abstractmethod
    def runner(self) -> Runner: ...

    @property
    @abstractmethod
    def outputs(self) -> list[Output]:
        """What the simulated objectives measure, and then what the limits do."""

    @abstractmethod
    def details(self, *, brief: bool) -> Details:
        """All measures, or the few that the report shows for every plan."""

    def constrained_problem(self, engine: Engine) -> Problem:
        weeks = (self.run.length_hours - 24 * self.run.warmup_days) / WEEK
        return replace(super().constrained_problem(engine), trials=weeks * self.weekly_arrivals)

    def simulator(self, engine: Engine) -> GoalSimulator:
        return GoalSimulator(self.engine(engine), self.runner.records, self.runner, self.outputs)

    def meter(self, engine: Engine, *, brief: bool = False) -> Meter:
        details = self.details(brief=brief)
        return DetailMeter(self.engine(engine), self.runner.records, self.runner, details)

    def hourly_sums(self, engine: Engine, hours: int = WEEK) -> HourlySums:
        """The sums behind the objectives and limits, by hour of arrival in the measured period.

        Hours count from the Monday 00:00 before the run starts, in a cycle of `hours`. The default
        adds up the weeks, and a cycle that outlasts the run keeps every hour apart.
        """
        return HourlySums.of(replace(self.simulator(engine), hours=hours))

    @abstractmethod
    def waits(self, plan: Floats, seed: Seed, engine: Engine) -> tuple[Floats, Floats]:
        """Minutes from the run's start to each arrival, and from then to a doctor or ambulance."""


def limit_on(measured: Objective, bounds: Bounds, measure: str, *, example: str) -> Limit:
    """`measured` is the limit's measure as an objective; `example` is a constraint on a cost."""
    key = f"limits.{measured.name}"
    if measured.formula is not None:
        raise MistakeError(
            f"{key}.measure",
            f'Limits are for simulated measures. Bound a cost in `constraints`, as in "{example}".',
        )
    low = -inf if bounds.at_least is None else bounds.at_least
    high = inf if bounds.at_most is None else bounds.at_most
    is_share = measured.unit == "share" and measure != "load"  # a load may pass 1
    for field, value in (("at_least", low), ("at_most", high)):
        if is_share and 1 < value < inf:
            raise MistakeError(f"{key}.{field}", "This is a share: for 90%, write 0.9.")
    return Limit(measured.name, low, high, measured.label, measured.unit)
