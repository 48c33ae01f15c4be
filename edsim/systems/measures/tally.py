"""One pass over a replication, which gives any number of measures."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from edsim.systems.compiling import compiled
from edsim.systems.measures.definitions import (
    Measure,
    Observations,
    Percentile,
    Quantity,
    Ratios,
    Sum,
)
from optimize.arrays import Floats, Ints, Mask

NO_HOURS = np.empty(0, np.int64)

NumberedTerm = tuple[float, int, int | None]
"""A weight, and the indices of a numerator and a denominator among the sums."""


class RunSummary(NamedTuple):
    """What is kept of one replication.

    `totals` holds each sum, then the number 1, each percentile, the size of each percentile's
    group, and the series.
    """

    totals: Floats
    members: dict[int, Floats]  # the values behind some percentiles, by the measure's number
    hourly: Floats | None  # (hour, sum), in the measures' own units


class _Sums(NamedTuple):
    """Which of a quantity's cells go into which sum: an entry for each such pair."""

    cells: Ints
    counts: Ints  # 1 for the number of values, and 0 for their total
    sums: Ints


class _Percentiles(NamedTuple):
    """The percentiles that are wanted of one quantity."""

    groups: Mask  # (group, cell)
    group_of: Ints  # by percentile, as are the rest
    shares: Floats
    measures: Ints
    indices: Ints  # among the totals


class Tally:
    """Reads `measures` off replications. Each quantity is observed once, and each sum kept once.

    The observations of any `series` follow the measures as they are.
    """

    def __init__(self, measures: Sequence[Measure], series: Sequence[Quantity] = ()) -> None:
        self.measures, self.series = list(measures), series
        self.fewest = np.array([measure.fewest for measure in measures], np.int64)
        self.sums: list[Sum] = []
        self._indices: dict[object, int] = {}
        self.terms = [self._terms(m) if isinstance(m, Ratios) else None for m in measures]
        percentiles = {n: m for n, m in enumerate(measures) if isinstance(m, Percentile)}
        self._one, self._percentile_count = len(self.sums), len(percentiles)
        self._series_from = len(self.sums) + 1 + 2 * len(percentiles)
        self.width = self._series_from + sum(quantity.cells for quantity in series)
        sums_of = _by_quantity(self.sums)
        percentiles_of = _percentiles_by_quantity(percentiles, first=self._one + 1)
        self._work = [(q, sums_of.get(q), percentiles_of.get(q)) for q in sums_of | percentiles_of]
        self._scales = np.ones(self.width)  # which the totals are yet to be divided by
        self._scales[: self._one] = [1 if s.counts else s.quantity.scale for s in self.sums]
        self._lay_out_terms(list(percentiles))

    def read(self, run: Any, *, keep: float = 0, hours: int = 0, hour: int = 1) -> RunSummary:
        """Add up one replication.

        It keeps the values of each percentile whose group is less than `keep` times its `fewest`.
        With `hours`, it also keeps the sums by hour of arrival, in a cycle of so many hours, each
        of which is `hour` long on the engine's clock.
        """
        totals = np.zeros(self.width)
        members: dict[int, Floats] = {}
        hourly = np.zeros((hours, len(self.sums))) if hours else None
        for quantity, sums, wanted in self._work:
            observed = quantity.observe(run)
            values, cells, times = observed
            if sums:
                _add_up(values, cells, NO_HOURS, quantity.cells, *sums, totals[None])
                if hourly is not None and times is not None:
                    _add_up(values, cells, times // hour, quantity.cells, *sums, hourly)
            if wanted:
                members |= self._read_percentiles(wanted, observed, quantity.scale, totals, keep)
        totals[self._one] = 1
        if hourly is not None:
            hourly /= self._scales[: self._one]
        if self.series:
            series = [quantity.observe(run).values for quantity in self.series]
            totals[self._series_from :] = np.concatenate(series)
        return RunSummary(totals, members, hourly)

    def values(self, totals: Floats) -> Floats:
        """From replications' totals to (replications, measures). NaN is "nobody to measure"."""
        totals = totals / self._scales
        above, below = totals[:, self._numerators], totals[:, self._denominators]
        ratios = above / np.where(below == 0, np.nan, below)
        ratios[(below == 0) & self._skips_empty] = 0
        measures = np.add.reduceat(self._weights * ratios, self._firsts, axis=1)
        return np.hstack([measures, totals[:, self._series_from :]])

    def sizes(self, totals: Floats) -> Floats:
        """The size of each measure's group, if it has a `fewest`: (replications, measures)."""
        return totals[:, self._sizes]

    def _terms(self, measure: Ratios) -> list[NumberedTerm]:
        return [
            (weight, self._index(above), None if below is None else self._index(below))
            for weight, above, below in measure.terms
        ]

    def _index(self, each: Sum) -> int:
        if each.key not in self._indices:
            self._indices[each.key] = len(self.sums)
            self.sums.append(each)
        return self._indices[each.key]

    def _lay_out_terms(self, percentiles: list[int]) -> None:
        """Put all measures' terms in arrays. A percentile or a plain total is a ratio to 1."""
        rows: list[tuple[float, int, int, bool]] = []
        firsts, sizes = [], []
        is_sum = [isinstance(each, Ratios) and each.skips_empty for each in self.measures]
        for number, terms in enumerate(self.terms):
            firsts.append(len(rows))
            if terms is None:
                index = self._one + 1 + percentiles.index(number)
                rows.append((1.0, index, self._one, False))
                sizes.append(index + len(percentiles))
                continue
            for weight, above, below in terms or [(0.0, self._one, None)]:
                rows.append((weight, above, self._one if below is None else below, is_sum[number]))
            sizes.append(rows[-1][2])
        columns = map(np.array, zip(*rows, strict=True))
        self._weights, self._numerators, self._denominators, self._skips_empty = columns
        self._firsts, self._sizes = np.array(firsts), np.array(sizes)

    def _read_percentiles(
        self,
        wanted: _Percentiles,
        observed: Observations,
        scale: float,
        totals: Floats,
        keep: float,
    ) -> dict[int, Floats]:
        """Write a quantity's percentiles into `totals`, and return the values that are kept."""
        groups, group_of, shares, measures, indices = wanted
        order = np.argsort(observed.values)
        values, cells = observed.values[order] / scale, observed.cells[order]
        most = keep * self.fewest[measures].astype(float)
        found, sizes, kept, firsts = _percentiles(values, cells, groups, group_of, shares, most)
        totals[indices], totals[indices + self._percentile_count] = found, sizes
        spans = zip(measures.tolist(), firsts.tolist(), sizes.tolist(), strict=True)
        return {number: kept[first : first + size] for number, first, size in spans if first >= 0}


def value_in(run: Any, measure: Measure) -> float:
    """One measure of one replication."""
    tally = Tally([measure])
    return float(tally.values(tally.read(run).totals[None]).item())


def _by_quantity(sums: list[Sum]) -> dict[Quantity, _Sums]:
    entries: dict[Quantity, list[tuple[int, int, int]]] = {}
    for number, (quantity, group, counts) in enumerate(sums):
        entries.setdefault(quantity, []).extend((cell, counts, number) for cell in group.cells)
    return {
        quantity: _Sums(*np.array(rows, np.int64).reshape(-1, 3).T.copy())
        for quantity, rows in entries.items()
    }


def _percentiles_by_quantity(
    percentiles: dict[int, Percentile], first: int
) -> dict[Quantity, _Percentiles]:
    """`first` is the index of the first percentile among the totals."""
    numbers, found = np.array(list(percentiles), np.int64), {}
    for quantity in dict.fromkeys(each.quantity for each in percentiles.values()):
        is_own = np.array([each.quantity == quantity for each in percentiles.values()])
        own = [percentiles[number] for number in numbers[is_own].tolist()]
        groups = list(dict.fromkeys(each.group.cells for each in own))
        found[quantity] = _Percentiles(
            groups=np.array([np.isin(np.arange(quantity.cells), cells) for cells in groups]),
            group_of=np.array([groups.index(each.group.cells) for each in own]),
            shares=np.array([each.percent / 100 for each in own]),
            measures=numbers[is_own],
            indices=first + np.flatnonzero(is_own),
        )
    return found


@compiled
def _add_up(
    values: Floats,
    cells: Ints,
    hours: Ints,
    size: int,
    chosen: Ints,
    counts: Ints,
    sums: Ints,
    out: Floats,
) -> None:
    """Add to `out`, which is by (hour of a cycle, sum). With no `hours`, it has one row."""
    table, cycle, start = np.zeros((len(out), size, 2)), len(out), 0
    for n in range(len(values)):
        if not np.isnan(values[n]):
            hour = hours[n] - start if len(hours) else 0
            if not 0 <= hour < cycle:  # rows come roughly in order, so this division is rare
                start = hours[n] - hours[n] % cycle
                hour = hours[n] - start
            table[hour, cells[n], 0] += values[n]
            table[hour, cells[n], 1] += 1
    for hour in range(cycle):
        for n in range(len(chosen)):
            out[hour, sums[n]] += table[hour, chosen[n], counts[n]]


@compiled
def _percentiles(
    values: Floats, cells: Ints, groups: Mask, group_of: Ints, shares: Floats, most: Floats
) -> tuple[Floats, Ints, Floats, Ints]:
    """Each percentile and the size of its group. `values` are sorted, so each group's are too.

    Then come the values of the groups that have fewer than `most`, and where each percentile's
    begin among those, or -1.
    """
    known = len(values) - np.isnan(values).sum()  # NaN is sorted last
    in_cell = np.bincount(cells[:known], minlength=groups.shape[1])
    in_group = (groups * in_cell).sum(axis=1)
    found, sizes = np.full(len(shares), np.nan), in_group[group_of]
    is_kept = np.zeros(len(groups), np.bool_)
    is_kept[group_of[sizes < most]] = True
    ends = (in_group * is_kept).cumsum()
    own, kept = np.empty(known + 1), np.empty(ends[-1])
    for group in np.flatnonzero(in_group):
        size = 0
        for n in range(known):
            own[size] = values[n]
            size += groups[group, cells[n]]
        for n in range(len(shares)):
            if group_of[n] == group:
                below, part = divmod(shares[n] * (size - 1), 1.0)
                low, high = own[int(below)], own[min(int(below) + 1, size - 1)]
                found[n] = low + part * (high - low)
        if is_kept[group]:
            kept[ends[group] - size : ends[group]] = own[:size]
    return found, sizes, kept, np.where(sizes < most, ends[group_of] - sizes, -1)
