"""What the department and the ambulance service have in common."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from edsim.scenario import Engine, Means, Meter, System
from edsim.scenario.schema import MistakeError
from edsim.scenario.sections import Bounds, RunSpec
from edsim.systems.cover import Cover, week_of
from edsim.systems.measures import Measure, Ratios
from edsim.systems.measures.simulators import (
    MOST_RUNS,
    DetailMeter,
    Details,
    GoalSimulator,
    HourlySums,
    Output,
    SystemRunner,
)
from edsim.systems.warm_up import Holds, Transient
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats
from optimize.problem import Constraint, Limit, Objective, Problem, Purpose, Seed
from optimize.problem.definition import Periods
from optimize.problem.space import Space
from surrogate.features.cycle import Ratio

RUNS_FOR_A_UNIT = 5  # after which it is taken that a plan sends nobody there


class BuiltInSystem(System):
    """A system that edsim models itself, so that it can look inside each replication."""

    @property
    @abstractmethod
    def run(self) -> RunSpec: ...

    @property
    def replications(self) -> int:
        return self.run.replications

    def _searched_keys(self) -> dict[str, Any]:
        keys = super()._searched_keys()
        del keys["run"]["search_replications"]
        keys["run"]["replications"] = self.run.per_evaluation
        return keys

    @property
    @abstractmethod
    def arrivals(self) -> Floats:
        """Patients or calls in each hour of a usual week."""

    @property
    def weekly_arrivals(self) -> float:
        return float(self.arrivals.sum())

    @property
    @abstractmethod
    def runner(self) -> SystemRunner: ...

    @property
    @abstractmethod
    def outputs(self) -> list[Output]:
        """What the simulated objectives measure, and then what the limits do."""

    @abstractmethod
    def details(self, *, brief: bool) -> Details:
        """All measures, or the few that the report shows for every plan."""

    def constrained_problem(self, engine: Engine) -> Problem:
        weeks = (self.run.length_hours - 24 * self.run.warmup_days) / WEEK_HOURS
        problem = super().constrained_problem(engine)
        periods = self._periods(problem, engine)
        return replace(problem, trials=weeks * self.weekly_arrivals, periods=periods)

    @abstractmethod
    def objections(self, means: Means, today: Means) -> list[str]:
        """Why a plan with these measures must not be recommended, as phrases that follow "it"."""

    @abstractmethod
    def stability(self) -> list[Constraint]:
        """Constraints that rule out only the plans whose capacity is less than their work."""

    def corrected(self, plans: Floats, seeds: Sequence[Seed]) -> dict[str, str]:
        """Why an early release measured some outputs of these plans wrongly, by name."""
        simulator, names = self.simulator("compiled"), self.problem("compiled").outputs
        tally, reasons = simulator.tally, {}
        totals = np.array([each.totals for each in simulator.tallied(tally, plans, seeds)])
        for name, sizes, enough in zip(names, tally.sizes(totals).T, tally.fewest, strict=True):
            if enough and not sizes.any():
                reasons[name] = "where nobody was counted, it read as a perfect result"
            elif (sizes < 2 * enough).any():  # other runs will have had fewer than these
                reasons[name] = "its group is small, and was not pooled over replications"
        return reasons

    def simulator(self, engine: Engine) -> GoalSimulator:
        return GoalSimulator(self.engine(engine), self.runner.records, self.runner, self.outputs)

    def meter(self, engine: Engine, *, brief: bool = False) -> Meter:
        if brief not in self._details:
            self._details[brief] = self.details(brief=brief)
        runner, details = self.runner, self._details[brief]
        return DetailMeter(self.engine(engine), runner.records, runner, self.outputs, details)

    @cached_property
    def _details(self) -> dict[bool, Details]:
        return {}

    def hourly_sums(self, engine: Engine, hours: int = WEEK_HOURS) -> HourlySums:
        """The sums behind the objectives and limits, by hour of arrival in the measured period.

        Hours count from the Monday 00:00 before the run starts, in a cycle of `hours`. The default
        adds up the weeks, and a cycle that outlasts the run keeps every hour apart.
        """
        return HourlySums.of(replace(self.simulator(engine), hours=hours))

    @property
    @abstractmethod
    def cover(self) -> Cover | None:
        """What a plan puts on duty in each hour, if that is all that it decides."""

    def _periods(self, problem: Problem, engine: Engine) -> Periods | None:
        """A problem offers its results by hour if every output is formed from hourly sums."""
        sums = self.hourly_sums(engine)
        if self.cover is None or not all(sums.ratios):
            return None
        ratios = [[Ratio(*term) for term in terms or ()] for terms in sums.ratios]
        return Periods(problem.simulator, sums.simulator, week_of(self.cover, sums.names, ratios))

    @property
    @abstractmethod
    def mean_wait(self) -> Ratios:
        """From arrival to a doctor or an ambulance, in minutes."""

    @property
    @abstractmethod
    def resources(self) -> list[str]:
        """What messages call each resource, in the order of `holds`."""

    @abstractmethod
    def holds(self, run: Any, *, unqueued: bool) -> list[Holds]:
        """Each resource's holds in one of the runner's replications, in hours from its start.

        If `unqueued`, they are from each patient's own arrival, as if nobody had to wait.
        """

    @property
    def starts_empty(self) -> bool:
        """Whether the scenario says that the real system starts as the simulated one does."""
        return False

    @cached_property
    def transients(self) -> list[Transient]:
        """How each resource that is used fills. The plan hardly matters, so one run serves all."""
        if self.starts_empty:
            return []
        problem = self.problem("compiled")
        plan = problem.space.high if problem.baseline is None else problem.baseline
        seed = Seed(0, Purpose.MEASUREMENT, 0)
        (run,) = self.runner.replications(plan[None], [seed], "compiled")
        holds = [] if run is None else self.holds(run, unqueued=True)
        used = [each for each in holds if (each.freed > each.taken).any()]
        return [Transient.of(each, self.run, self.arrivals) for each in used]


def output_of(measure: Measure, goal: Objective | Limit, *, of_a_unit: bool = False) -> Output:
    """An empty group reads as the worst value, so that no plan wins by emptying it.

    The exception is a limit on one unit, which a plan does not break by leaving the unit unused.
    """
    patience = RUNS_FOR_A_UNIT if of_a_unit else MOST_RUNS
    more_is_better = goal.high == inf if isinstance(goal, Limit) else goal.maximize
    if isinstance(goal, Limit) and of_a_unit:
        empty = 1.0 if more_is_better and goal.unit == "share" else 0.0
    elif more_is_better:
        empty = 0.0
    else:
        empty = 1.0 if goal.unit == "share" else inf
    return Output(measure, empty, patience)


def enough_for(who: str, space: Space, coefficients: Floats, work: float) -> list[Constraint]:
    """The constraint `coefficients @ plan >= work`, unless all plans or none can meet it."""
    ends = coefficients * space.low, coefficients * space.high
    if not np.minimum(*ends).sum() < work <= np.maximum(*ends).sum():
        return []
    size = np.abs(coefficients).max()
    pairs = zip(space.names, coefficients.tolist(), strict=True)
    weights = {name: each / size for name, each in pairs if each}
    return [Constraint(f"{who} has time for its work", weights, low=work / size)]


def limit_on(measured: Objective, bounds: Bounds, measure: str, *, example: str) -> Limit:
    """The limit that puts `bounds` on a measure, which is given as an objective.

    `example` shows how to bound a cost instead, for the message that refuses a limit on one.
    """
    key = f"limits.{measured.name}"
    if measured.formula is not None:
        raise MistakeError(
            f"{key}.measure",
            f'Limits are for simulated measures. Bound a cost in `constraints`, as in "{example}".',
        )
    is_share = measured.unit == "share" and measure != "load"  # a load may pass 1
    for field, value in (("at_least", bounds.low), ("at_most", bounds.high)):
        if is_share and 1 < value < inf:
            raise MistakeError(f"{key}.{field}", "This is a share: for 90%, write 0.9.")
    return Limit(measured.name, bounds.low, bounds.high, measured.label, measured.unit)
