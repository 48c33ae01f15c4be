"""The rules as linear constraints on the counts of the candidate shifts, and programs within them.

The counts of all staff groups make one vector. So does their cover, with 168 hours for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise
from math import ceil

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from edsim.errors import InputError
from edsim.jobs.rostering.staff import StaffGroup
from edsim.scenario.shifts import MOST_ON_SHIFT
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask

# The most nodes of branch and bound, and the gap at which it stops. After local search, a rounding
# from the root node is as good as one from sixty. A time limit would vary with the machine.
QUICK, THOROUGH = (1, 0.02), (2000, 1e-4)
STEEPER = 3.0  # below the known levels, the cost is this many times as steep as at the lowest
ROUNDING = 1e-9  # of a budget, which today's cost may exceed by the order of its additions


@dataclass(frozen=True, eq=False)
class GroupProgram:
    """One staff group's constraints, and the integer programs that are solved within them."""

    staff: StaffGroup

    @cached_property
    def _minutes(self) -> tuple[Floats, Ints, Ints]:
        """Who is on duty, and the bounds on that, for each set of minutes with the same shifts."""
        on_duty, least, most = self.staff.on_duty, self.staff.least, self.staff.most
        firsts = np.flatnonzero(np.r_[True, np.diff(on_duty, axis=1).any(axis=0)])
        rows, kind = np.unique(on_duty[:, firsts].T, axis=0, return_inverse=True)
        low, high = np.zeros(len(rows), np.int64), np.full(len(rows), MOST_ON_SHIFT)
        np.maximum.at(low, kind.ravel(), np.maximum.reduceat(least, firsts))
        np.minimum.at(high, kind.ravel(), np.minimum.reduceat(most, firsts))
        return rows.astype(float), low, high

    @cached_property
    def rules(self) -> tuple[Floats, Floats, Floats]:
        """`low <= matrix @ counts <= high`, for the cover and the hours in a week."""
        rows, low, high = self._minutes
        hours = self.staff.cover.sum(axis=1)
        return np.vstack([rows, hours]), np.r_[low, self.staff.least_hours], np.r_[high, np.inf]

    @cached_property
    def times(self) -> Ints:
        """Each candidate's number among the distinct starts and lengths."""
        return np.arange(len(self.staff.candidates)) // len(self.staff.day_groups)

    @cached_property
    def periods(self) -> Floats:
        """1 or 0 by (period, hour). A period's hours have the same cover under every rota."""
        kind = np.unique(self.staff.cover.T, axis=0, return_inverse=True)[1].ravel()
        return np.eye(kind.max() + 1)[kind].T

    @cached_property
    def period_cover(self) -> Floats:
        """How much one person on a candidate shift covers of a period, by (period, candidate)."""
        return np.asarray(self.staff.cover.T[self.periods.argmax(axis=1)])

    @cached_property
    def cheapest(self) -> Floats:
        """The cheapest whole counts that keep the rules."""
        most = np.full(len(self.times), max(self.staff.least.max(), self.staff.today.max()))
        found = self._solve(self.staff.costs, most, np.inf, None, [THOROUGH])
        if found is None:
            raise InputError(
                f"No rota of {self.staff.most_shifts} or fewer distinct shifts, with these "
                f"lengths and starts, gives '{self.staff.name}' its least cover in the hours in "
                "which it may open. Allow more --lengths or --most-shifts, widen --earliest and "
                "--latest, or lower --least."
            )
        return found

    def best(self, levels: Floats, values: Floats, budget: float) -> Floats:
        """Whole counts within the budget that minimise a sum of convex costs, one for each period.

        Period p costs `values[p]` with the cover `levels[p]`, which rise in equal steps. The cost
        is linear between them, rises steeply below them, and falls no further above them.
        """
        slopes = np.sort(np.diff(values) / np.diff(levels), axis=1)
        slopes /= np.abs(slopes).mean() or 1
        below, above = slopes[:, :1] - (STEEPER - 1) * abs(slopes[:, :1]), slopes[:, -1:].clip(0)
        widths = np.diff(levels, prepend=0, append=np.inf)
        most = np.where(self.period_cover > 0, levels[:, -1:], np.inf).min(axis=0)
        most, pieces = np.maximum(most, self.cheapest), (widths, np.hstack([below, slopes, above]))
        found = self._solve(0 * most, most, budget, pieces, [QUICK, THOROUGH])
        return self.cheapest if found is None else found

    def _solve(
        self,
        prices: Floats,
        most: Floats,
        budget: float,
        pieces: tuple[Floats, Floats] | None,
        efforts: Sequence[tuple[int, float]],
    ) -> Floats | None:
        """The counts that solve a mixed-integer program, or None if no effort finds any.

        Its variables are the counts, an indicator of whether each of the `times` is used, and the
        linear `pieces` of each period's cost, which are given as their widths and slopes.
        """
        matrix, low, high = self.rules
        count, times = len(self.times), self.times.max() + 1
        widths, slopes = pieces or (np.zeros((0, 1)), np.zeros((0, 1)))
        within, zeros = np.eye(len(widths)).repeat(widths.shape[1], axis=1), np.zeros(len(widths))
        if_used = -most[:, None] * np.eye(times)[self.times]
        blocks = [
            ([matrix, None, None], low, high),  # the cover and the hours
            ([self.staff.costs[None], None, None], [0], [budget]),
            ([np.eye(count), if_used, None], -most, 0 * most),  # nobody works an unused time
            ([None, np.ones((1, times)), None], [0], [self.staff.most_shifts]),
            ([self.period_cover[: len(widths)], None, -within], zeros, zeros),  # pieces add up
        ]
        rows, lows, highs = zip(*blocks, strict=True)
        sparse_rows = [[b if b is None else sparse.coo_matrix(b) for b in row] for row in rows]
        rules = sparse.bmat(sparse_rows), np.concatenate(lows), np.concatenate(highs)
        for nodes, gap in efforts:
            found = milp(
                np.r_[prices, np.zeros(times), slopes.ravel()],
                constraints=LinearConstraint(*rules),
                integrality=np.r_[np.ones(count + times), np.zeros(widths.size)],
                bounds=Bounds(0, np.r_[most, np.ones(times), widths.ravel()]),
                options={"node_limit": nodes, "mip_rel_gap": gap},
            )
            if found.x is not None:
                counts = found.x[:count].round() + 0.0
                return counts if counts @ self.staff.costs <= budget else None
        return None


class RotaProgram:
    """The constraints of all staff groups together, with their budgets.

    `costs @ counts <= budgets` has a row for each budget, and `pays` says which groups it pays for.
    """

    def __init__(self, staff: Sequence[StaffGroup], spend: float) -> None:
        self.staff, self.spend, self.groups = (
            list(staff),
            spend,
            [GroupProgram(each) for each in staff],
        )
        ends = np.cumsum([0, *(len(each.candidates) for each in staff)])
        self.columns = [slice(start, end) for start, end in pairwise(ends)]
        self.hours = [slice(WEEK_HOURS * n, WEEK_HOURS * (n + 1)) for n in range(len(staff))]
        self.cover: Floats = sparse.block_diag([each.cover for each in staff]).toarray()
        self.pays, shares = _budget_groups(np.array([each.is_priced for each in staff]), spend)
        by_group = sparse.block_diag([each.costs[None] for each in staff]).toarray()
        self.costs: Floats = self.pays @ by_group
        self.costs_today: Floats = self.pays @ np.array([each.cost_today for each in staff])
        self.budgets: Floats = shares * self.costs_today * (1 + ROUNDING)
        matrices, lows, highs = zip(*(group.rules for group in self.groups), strict=True)
        self.matrix: Floats = np.vstack([sparse.block_diag(matrices).toarray(), self.costs])
        self.low = np.concatenate([*lows, np.zeros(len(self.budgets))])
        self.high = np.concatenate([*highs, self.budgets])

    @cached_property
    def cheapest(self) -> Floats:
        """The cheapest counts that keep the rules. It raises if even they are over the budget."""
        counts = np.concatenate([group.cheapest for group in self.groups])
        is_over = self.costs @ counts > self.budgets
        if is_over.any():
            shares = np.where(is_over, self.costs @ counts / self.costs_today, 0)
            names = [each.name for each in compress(self.staff, self.pays[shares.argmax()])]
            raise InputError(
                f"--spend {self.spend:g}: No rota is so cheap. With these shifts, giving "
                f"{', '.join(names)} the least cover and enough hours for the work costs "
                f"{shares.max():.1%} of today's. Give --spend "
                f"{ceil(100 * shares.max() - ROUNDING) / 100:g} or more, allow more --lengths, or "
                "lower --least."
            )
        return counts

    def split(self, counts: Floats) -> list[Floats]:
        return [counts[own] for own in self.columns]

    def allows(self, counts: Floats) -> Mask:
        """Which rows of whole `counts` keep every rule."""
        totals = counts @ self.matrix.T
        allowed = (counts >= 0).all(axis=1)
        allowed &= ((self.low <= totals) & (totals <= self.high)).all(axis=1)
        most = [each.most_shifts for each in self.staff]
        return np.asarray(allowed & (self.distinct_shifts(counts) <= most).all(axis=1))

    def distinct_shifts(self, counts: Floats) -> Ints:
        """By row of `counts` and group: how many starts and lengths are worked, on any day."""
        by_time = [
            counts[:, own].reshape(len(counts), -1, len(staff.day_groups))
            for staff, own in zip(self.staff, self.columns, strict=True)
        ]
        return np.array([each.any(axis=2).sum(axis=1) for each in by_time]).T

    def relaxed(self, prices: Floats, low: Floats, high: Floats) -> Floats | None:
        """The counts between `low` and `high` that are best at these prices, in fractions."""
        rules = LinearConstraint(self._sparse, self.low, self.high)
        found = milp(
            prices / (np.abs(prices).max() or 1), constraints=rules, bounds=Bounds(low, high)
        )
        return None if found.x is None else np.asarray(found.x)

    @cached_property
    def _sparse(self) -> sparse.csc_matrix:
        return sparse.csc_matrix(self.matrix)


def _budget_groups(is_priced: Mask, spend: float) -> tuple[Mask, Floats]:
    """Whom each budget pays for, by (budget, group), and its size as a share of today's.

    Groups with prices share one budget. Without prices a nurse's hour cannot buy a doctor's, so
    each other group has its own. A cut in hours falls on those together, as some may have none to
    spare.
    """
    own = np.eye(len(is_priced), dtype=bool)[~is_priced]
    pays = np.vstack([is_priced, ~is_priced & (spend < 1), own])
    shares = np.r_[spend, spend, np.full(len(own), max(spend, 1))]
    return pays[pays.any(axis=1)], shares[pays.any(axis=1)]
