"""Run plans on seeds with either engine, and read measures off the replications."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from math import inf
from typing import Any, NamedTuple, Protocol

import numpy as np

from edsim.scenario import Engine, MeasurePath
from edsim.systems.engines import EngineSimulator
from edsim.systems.measures.definitions import Measure, Quantity, Ratios
from edsim.systems.measures.pooling import KEPT, joined, pooled
from edsim.systems.measures.tally import NumberedTerm, RunSummary, Tally
from optimize.arrays import Floats, Mask
from optimize.problem import Seed, Simulator

MOST_RUNS = 100  # that one replication pools for a small group
FURTHER_RUN = 1 << 40  # a step in replication numbers, beyond any that is asked for


class SystemRunner(Protocol):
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
    """What an objective or a limit measures.

    If nobody is in its group after `patience` runs, its value is `empty`.
    """

    measure: Measure
    empty: float
    patience: int = MOST_RUNS


@dataclass(frozen=True)
class TallyingSimulator(EngineSimulator):
    runner: SystemRunner
    outputs: Sequence[Output]

    def tallied(
        self, tally: Tally, plans: Floats, seeds: Sequence[Seed], keep: float = 0, hours: int = 0
    ) -> list[RunSummary]:
        """Each run's summary, by seed and then by plan. It is NaN for a plan that cannot be run."""
        summaries, hour = [], self.runner.hour
        for run in self.runner.replications(plans, seeds, self.engine):
            if run is None:
                hourly = np.full((hours, len(tally.sums)), np.nan)
                summaries.append(RunSummary(np.full(tally.width, np.nan), {}, hourly))
            else:
                summaries.append(tally.read(run, keep=keep, hours=hours, hour=hour))
        return summaries

    def lacking(self, tally: Tally, totals: Floats) -> Mask:
        """Whether each output's group is too small for a fair figure, as (runs, outputs)."""
        return (tally.sizes(totals) < tally.fewest)[:, : len(self.outputs)]

    def or_empty(self, values: Floats, totals: Floats) -> Floats:
        """The outputs, with NaN only for a plan that cannot be run."""
        is_empty = np.isnan(values) & ~np.isnan(totals).all(axis=1, keepdims=True)
        return np.where(is_empty, [output.empty for output in self.outputs], values)


@dataclass(frozen=True)
class GoalSimulator(TallyingSimulator):
    """The simulator of a search. It gives the `outputs`, then any sums in the order (hour, sum).

    A search needs a fair figure from each replication. So where a group is too small for one, the
    replication pools further runs, on seeds of its own. The hourly sums are of its first run.
    """

    hours: int = 0

    @cached_property
    def tally(self) -> Tally:
        return Tally([output.measure for output in self.outputs])

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        summaries = self.tallied(self.tally, plans, seeds, keep=1, hours=self.hours)
        totals = np.array([summary.totals for summary in summaries])
        values = self.tally.values(totals)
        for row in np.flatnonzero(self.lacking(self.tally, totals).any(axis=1)).tolist():
            seed, plan = divmod(row, len(plans))
            for number, value in self._topped_up(plans[plan], seeds[seed], summaries[row]):
                values[row, number] = value
        values = self.or_empty(values, totals)
        if self.hours:
            sums = np.array([summary.hourly for summary in summaries])[..., self.hourly]
            values = np.hstack([values, sums.reshape(len(summaries), -1)])
        return _by_plan(values, len(seeds))

    def _topped_up(
        self, plan: Floats, seed: Seed, first: RunSummary
    ) -> Iterator[tuple[int, float]]:
        """The number and value of each output that lacks members, pooled over enough runs."""
        tally, summaries, totals = self.tally, [first], first.totals[None]
        wanted = np.flatnonzero(self.lacking(tally, totals)).tolist()
        while wanted:
            further = seed._replace(replication=seed.replication + len(summaries) * FURTHER_RUN)
            summaries += self.tallied(tally, plan[None], [further], keep=inf)
            totals = totals + summaries[-1].totals
            sizes = tally.sizes(totals)[0]
            for number in wanted.copy():
                most = MOST_RUNS if sizes[number] else self.outputs[number].patience
                if sizes[number] >= tally.fewest[number] or len(summaries) >= most:
                    wanted.remove(number)
                    yield number, joined(tally, summaries, number)

    @cached_property
    def hourly(self) -> list[int]:
        """The indices, among the tally's sums, of those that are kept by hour."""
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

        def renumbered(weight: float, above: int, below: int | None) -> NumberedTerm:
            return weight, kept.index(above), None if below is None else kept.index(below)

        ratios = [
            [renumbered(*term) for term in terms or []] if _is_hourly(measure) else None
            for measure, terms in zip(tally.measures, tally.terms, strict=True)
        ]
        return cls([tally.sums[index].name for index in kept], ratios, simulator)


def _is_hourly(measure: Measure) -> bool:
    if not isinstance(measure, Ratios):
        return False
    sums = [each for term in measure.terms for each in (term.numerator, term.denominator) if each]
    return all(each.quantity.is_timed for each in sums)


class Details(NamedTuple):
    """The measures that describe a plan, by path.

    A measure in `less` is subtracted from the one with the same path. Each of the `series` has one
    observation in each cell, and a path for each.
    """

    measures: Mapping[MeasurePath, Measure]
    less: Mapping[MeasurePath, Measure] = {}
    series: Mapping[Quantity, Sequence[MeasurePath]] = {}


@dataclass(frozen=True)
class DetailMeter(TallyingSimulator):
    """One pass gives the `details` of a replication, and its `outputs` too."""

    details: Details = field(repr=False)

    @cached_property
    def paths(self) -> list[MeasurePath]:
        return [*self.details.measures, *chain(*self.details.series.values())]

    @cached_property
    def tally(self) -> Tally:
        goals = [output.measure for output in self.outputs]
        measures, less, series = self.details
        return Tally([*goals, *less.values(), *measures.values()], list(series))

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        """The details of each replication by itself."""
        totals = np.array([each.totals for each in self.tallied(self.tally, plans, seeds)])
        return _by_plan(self._details(self.tally.values(totals)), len(seeds))

    def read(self, plans: Floats, seeds: Sequence[Seed]) -> list[list[RunSummary]]:
        """Each run's summary, by plan and then by seed, for `pooled` to combine."""
        summaries = self.tallied(self.tally, plans, seeds, keep=KEPT)
        return [summaries[plan :: len(plans)] for plan in range(len(plans))]

    def pooled(self, summaries: Sequence[RunSummary]) -> tuple[Floats, Floats]:
        """One plan's outputs and details by replication, with small groups pooled over them all.

        NaN means that there was nobody to measure.
        """
        values = pooled(self.tally, summaries)
        return values[:, : len(self.outputs)], self._details(values)

    def sampled(self, summaries: Sequence[RunSummary]) -> Floats:
        """The outputs as a `GoalSimulator` gives them, or NaN where it would need further runs."""
        totals = np.array([summary.totals for summary in summaries])
        values = self.or_empty(self.tally.values(totals)[:, : len(self.outputs)], totals)
        return np.where(self.lacking(self.tally, totals), np.nan, values)

    def trials(self, summaries: Sequence[RunSummary]) -> tuple[Floats, Floats]:
        """For each output and detail that is a share, its group's mean size; 0 for the others."""
        sizes = self.tally.sizes(np.array([each.totals for each in summaries])).mean(axis=0)
        trials, first = np.nan_to_num(sizes) * self._is_share, len(self.outputs)
        details = trials[first + len(self.details.less) :]
        return trials[:first], np.pad(details, (0, len(self.paths) - len(details)))

    @cached_property
    def _is_share(self) -> list[bool]:
        """Times have a scale, so a mean over people of anything else is a share of them."""
        return [
            isinstance(each, Ratios)
            and each.fewest > 0
            and all(term.numerator.quantity.scale == 1 for term in each.terms)
            for each in self.tally.measures
        ]

    def _details(self, values: Floats) -> Floats:
        less, details = np.split(values[:, len(self.outputs) :], [len(self.details.less)], axis=1)
        details[:, [self.paths.index(path) for path in self.details.less]] -= less
        return details


def _by_plan(values: Floats, seeds: int) -> Floats:
    """From rows by seed and then by plan, to (plans, seeds, columns)."""
    return values.reshape(seeds, -1, values.shape[1]).swapaxes(0, 1)
