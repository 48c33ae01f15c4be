"""What a plan decides, and the fleet that it stands for.

A plan lists two coordinates for each base that is placed, then the counts of ambulances, and then
the crews on each shift. Today has no new bases, so a question about them ends with the variable
`new_bases`, the switch. It is 0 today, and fixed at their number in every other plan.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from edsim.scenario.schema import MistakeError, require_known
from edsim.systems.ambulance.spec.allocation import (
    cancel_swaps,
    constraints_on,
    counts_of,
    shift_constraints,
    shift_counts,
)
from edsim.systems.ambulance.spec.crews import Fleet
from edsim.systems.ambulance.spec.keys import AmbulanceSpec
from edsim.systems.ambulance.spec.layout import Layout
from edsim.time_units import HOUR_MS, WEEK_HOURS
from optimize.arrays import Floats
from optimize.problem.space import Space, Variable
from surrogate.features import Columns, FeatureMap, SortedDistances, Sums

NEW_BASES = "new_bases"
SAMPLE_CALLS = 32
NEAREST = 5
MOST_BENDS = 2


@dataclass(frozen=True)
class FleetCost:
    weights: Floats
    constant: float

    def __call__(self, plans: Floats) -> Floats:
        return np.asarray(plans @ self.weights + self.constant)


class Decisions:
    def __init__(self, spec: AmbulanceSpec, layout: Layout) -> None:
        rules, bases = spec.decisions, spec.all_bases
        self.spec, self.layout = spec, layout
        self.names = [*bases, *_new_names(rules.new_bases, list(bases))]
        self.new = list(range(len(bases), len(self.names)))
        self.placed = [self.names.index(name) for name in _relocated(spec)] + self.new
        self.counts = counts_of(spec)
        self._counted = slice(2 * len(self.placed), 2 * len(self.placed) + len(self.counts))
        self.roster, self.shifts = layout.roster, shift_counts(spec, layout.roster)
        unplaced = [self._region.mean(axis=0)] * len(self.new) if self.new else []
        self.pairs = np.vstack([layout.territory.pairs, *unplaced])
        self.ambulances = self.roster.today[: len(self.names)]  # round the clock
        self.has_switch = bool(self.new and self.roster.today.any())
        if not (self.roster.today.any() or self.new or rules.add or self.shifts):
            raise MistakeError("bases", "The service has no ambulance. Add a base that has one.")

    @cached_property
    def _variables(self) -> list[Variable]:
        axes = self.spec.map.coordinates.split(", ")
        variables = [
            Variable(f"{axis}{number}", low, high)
            for number in range(1, len(self.placed) + 1)
            for axis, (low, high) in zip(axes, self._region.T.tolist(), strict=True)
        ]
        variables += [count.variable for count in self.counts]
        variables += [shift.variable for shift in self.shifts]
        if self.has_switch:
            variables.append(Variable(NEW_BASES, len(self.new), len(self.new)))
        return variables

    @cached_property
    def space(self) -> Space:
        constraints = constraints_on(self.counts, self.spec)
        if self.roster.has_shifts:
            names = [variable.name for variable in self._variables]
            constraints += shift_constraints(self.spec, self.roster, names, *self._linear)
        return Space(self._variables, constraints, self.canonical)

    @cached_property
    def today(self) -> Floats | None:
        if not self.roster.today.any():
            return None
        counts = [count.today for count in self.counts] + [shift.today for shift in self.shifts]
        if self.has_switch:
            counts.append(0)
        return np.concatenate([self.pairs[self.placed].ravel(), counts])

    @cached_property
    def fleet_today(self) -> Fleet:
        return Fleet(self.roster, self.layout.projection.to_plane(self.pairs), self.roster.today)

    def crews_of(self, plans: Floats) -> Floats:
        """The crews on each duty, as (plans, duties). They are linear in the plan, as costs are."""
        coefficients, constants = self._linear
        return np.asarray(plans @ coefficients + constants)

    def cost(self, of_duties: Floats) -> FleetCost:
        coefficients, constants = self._linear
        return FleetCost(coefficients @ of_duties, float(constants @ of_duties))

    def fleets(self, plans: Floats) -> list[Fleet]:
        pairs = np.tile(self.pairs, (len(plans), 1, 1))
        pairs[:, self.placed] = self._placed_pairs(plans)
        positions = self.layout.projection.to_plane(pairs).reshape(pairs.shape)
        counts = np.rint(self.crews_of(plans)).astype(np.int64)
        return [Fleet(self.roster, *parts) for parts in zip(positions, counts, strict=True)]

    def canonical(self, plans: Floats) -> Floats:
        """Interchangeable bases in rising order of their coordinates, and no idle swaps."""
        pairs, plans = self._placed_pairs(plans).copy(), plans.copy()
        for group in self.interchangeable:
            own = pairs[:, group]
            order = np.lexsort((own[..., 1], own[..., 0]))
            pairs[:, group] = np.take_along_axis(own, order[..., None], axis=1)
        plans[:, : self._counted.start] = pairs.reshape(len(plans), self._counted.start)
        plans[:, self._counted] = cancel_swaps(self.counts, plans[:, self._counted])
        return plans

    @cached_property
    def interchangeable(self) -> list[list[int]]:
        """Groups of positions in `placed`, whose bases differ in nothing but their names."""
        counted, groups = {count.base for count in self.counts}, defaultdict(list)
        for place, base in enumerate(self.placed):
            is_apart = base in counted or self.roster.rotas[base].shifts
            kind = base if is_apart else (self.ambulances[base], base in self.new)
            groups[kind].append(place)
        return list(groups.values())

    @cached_property
    def features(self) -> list[FeatureMap]:
        return [*self._distances(), *self._count_features(), *self._shift_features()]

    def _count_features(self) -> list[FeatureMap]:
        """Each count, and its distances from 1 and from 2.

        A base's first ambulance is worth far more than its second, and its second more than its
        third. The distances let even a linear model bend at those counts.
        """
        columns = range(self._counted.start, self._counted.stop)
        bends: list[FeatureMap] = []
        for column, count in zip(columns, self.counts, strict=True):
            values = [
                n for n in range(1, MOST_BENDS + 1) if count.variable.low < n < count.variable.high
            ]
            if values:
                points = [(n, n) for n in values]
                bends.append(SortedDistances([(column, column)], points, metric="manhattan"))
        return [Columns(columns), *bends] if columns else []

    def _shift_features(self) -> list[FeatureMap]:
        """The crews on each shift, and on duty in all in each hour. Like hours count once."""
        if not self.shifts:
            return []
        columns = range(self._counted.stop, self._counted.stop + len(self.shifts))
        hours = HOUR_MS * np.arange(WEEK_HOURS)[:, None]
        on_duty = self.roster.duties.on_duty(hours, hours + HOUR_MS).T
        cover = self._linear[0][columns] @ on_duty / HOUR_MS
        rows = [row for row in np.unique(cover.T, axis=0).tolist() if any(row)]
        return [Columns(columns), Sums(columns, rows)]

    def _distances(self) -> list[FeatureMap]:
        """From a fixed sample of calls to the placed bases, sorted so that order is ignored."""
        projection = self.layout.projection
        cube = qmc.Sobol(3, rng=np.random.default_rng(0)).random(SAMPLE_CALLS)
        calls = projection.from_plane(self.layout.places.quantiles(cube))
        return [
            SortedDistances(
                sites=[(2 * place, 2 * place + 1) for place in group],
                points=calls.tolist(),
                metric="manhattan" if self.layout.roads.is_grid else "euclidean",
                scale=list(projection.scale)[projection.order],
                nearest=NEAREST if len(group) > NEAREST else None,
            )
            for group in self.interchangeable
        ]

    def _placed_pairs(self, plans: Floats) -> Floats:
        return plans[:, : self._counted.start].reshape(len(plans), len(self.placed), 2)

    @cached_property
    def _linear(self) -> tuple[Floats, Floats]:
        """The coefficients and the constants that give a plan's crews on each duty."""
        coefficients = np.zeros((len(self._variables), len(self.roster.today)))
        constants = self.roster.today.astype(float)
        each = self.spec.decisions.ambulances_per_new_base
        for column, count in enumerate(self.counts, self._counted.start):
            coefficients[column, count.base] = count.sign
            constants[count.base] -= count.today
        for column, shift in enumerate(self.shifts, self._counted.stop):
            coefficients[column, shift.duties], constants[shift.duties] = 1, 0
        if self.has_switch:
            coefficients[-1, self.new] = each / len(self.new)
        else:
            constants[self.new] = each
        return coefficients, constants

    @cached_property
    def _region(self) -> Floats:
        """Where a base may be placed: the least coordinates, then the greatest."""
        if within := self.spec.decisions.within:
            return np.sort(within, axis=0)
        corners = self.layout.projection.from_plane(self.layout.places.corners).round(6)
        today = [self.spec.bases[name].at for name in _relocated(self.spec)]
        return np.sort(np.vstack([corners, *today]), axis=0)[[0, -1]]


def _relocated(spec: AmbulanceSpec) -> list[str]:
    names = list(spec.bases) if spec.decisions.relocate == "all" else spec.decisions.relocate
    for name in names:
        require_known("decisions.relocate", name, spec.bases, "base")
    return list(dict.fromkeys(names))


def _new_names(count: int, taken: list[str]) -> list[str]:
    names = (f"New base {number}" for number in range(1, count + len(taken) + 1))
    return [name for name in names if name not in taken][:count]
