"""Run plans on seeds with either engine, and read measures off the replications."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from edsim.scenario import Engine, MeasurePath
from edsim.systems.engines import EngineSimulator
from edsim.systems.measures.definitions import Measure, Ratios
from edsim.systems.measures.tally import NumberedTerm, Reading, Tally
from optimize.arrays import Floats
from optimize.problem import Seed, Simulator


class Runner(Protocol):
    """Runs one system."""

    @property
    def hour(self) -> int:
        """An hour's length on the engines' clock."""

    @property
    def records(self) -> float:
        """What a replication weighs in a batch: about the number of its patients or calls."""

    def replications(self, plans: Floats, seeds: Sequence[Seed], engine: Engine) -> Iterator[Any]:
        """Every plan on the first seed, and so on. None stands for a plan that cannot be run."""


class Output(NamedTuple):
    """What an objective or a limit measures, and what it reads if there is nobody to measure."""

    measure: Measure
    empty: float


@dataclass(frozen=True)
class TallyingSimulator(EngineSimulator):
    runner: Runner

    def tallied(
        self, tally: Tally, plans: Floats, seeds: Sequence[Seed], *, keep: int = 0, hours: int = 0
    ) -> list[Reading]:
        """By seed and then by plan. The totals of a plan that cannot be run are NaN."""
        nothing = Reading(
            np.full(tally.width, np.nan), {}, np.full((hours, len(tally.sums)), np.nan)
        )
        return [
            nothing
            if run is None
            else tally.read(run, keep=keep, hours=hours, hour=self.runner.hour)
            for run in self.runner.replications(plans, seeds, self.engine)
        ]


@dataclass(frozen=True)
class GoalSimulator(TallyingSimulator):
    """It gives the `outputs`. With `hours`, their sums follow, in the order (hour, sum)."""

    outputs: Sequence[Output]
    hours: int = 0

    @cached_property
    def tally(self) -> Tally:
        return Tally([output.measure for output in self.outputs])

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        readings = self.tallied(self.tally, plans, seeds, hours=self.hours)
        totals = np.array([reading.totals for reading in readings])
        values = self.tally.values(totals)
        was_run = ~np.isnan(totals).all(axis=1, keepdims=True)
        values = np.where(np.isnan(values) & was_run, [o.empty for o in self.outputs], values)
        if self.hours:
            sums = np.array([reading.hourly for reading in readings])[..., self.hourly]
            values = np.hstack([values, sums.reshape(len(readings), -1)])
        return _by_plan(values, len(seeds))

    @cached_property
    def hourly(self) -> list[int]:
        """The places of the sums that are kept by hour, among all the tally's."""
        pairs = zip(self.tally.measures, self.tally.terms, strict=True)
        terms = [term for measure, own in pairs if _is_hourly(measure) for term in own or []]
        return sorted({place for term in terms for place in term[1:] if place is not None})


class HourlySums(NamedTuple):
    """The sums behind a problem's outputs, kept by hour of arrival.

    `ratios` has, for each output, terms (weight, numerator, denominator) that index `names`. The
    output is the sum of weight * total[numerator] / total[denominator], with totals over all
    hours and no denominator for a plain total. It is None for an output that is not formed so.
    `simulator` returns the outputs, and then the sums in the order (hour, sum).
    """

    names: list[str]
    ratios: list[list[NumberedTerm] | None]
    simulator: Simulator

    @classmethod
    def of(cls, simulator: GoalSimulator) -> "HourlySums":
        tally, kept = simulator.tally, simulator.hourly
        ratios = [
            [
                (weight, kept.index(above), None if below is None else kept.index(below))
                for weight, above, below in terms or []
            ]
            if _is_hourly(measure)
            else None
            for measure, terms in zip(tally.measures, tally.terms, strict=True)
        ]
        return cls([tally.sums[place].name for place in kept], ratios, simulator)


def _is_hourly(measure: Measure) -> bool:
    if not isinstance(measure, Ratios):
        return False
    sums = [each for term in measure.terms for each in (term.numerator, term.denominator) if each]
    return all(each.quantity.is_timed for each in sums)


class Details(NamedTuple):
    """The measures that describe a plan. Those in `less` are taken from those of the same path."""

    measures: Mapping[MeasurePath, Measure]
    less: Mapping[MeasurePath, Measure] = {}


@dataclass(frozen=True)
class DetailMeter(TallyingSimulator):
    """It gives the `details` of each replication."""

    details: Details = field(repr=False)

    @property
    def paths(self) -> list[MeasurePath]:
        return list(self.details.measures)

    @cached_property
    def tally(self) -> Tally:
        return Tally([*self.details.measures.values(), *self.details.less.values()])

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        totals = np.array([each.totals for each in self.tallied(self.tally, plans, seeds)])
        values, less = np.split(self.tally.values(totals), [len(self.details.measures)], axis=1)
        values[:, [self.paths.index(path) for path in self.details.less]] -= less
        return _by_plan(values, len(seeds))


def _by_plan(values: Floats, seeds: int) -> Floats:
    """From rows by seed and then by plan, to (plans, seeds, columns)."""
    return values.reshape(seeds, -1, values.shape[1]).swapaxes(0, 1)
