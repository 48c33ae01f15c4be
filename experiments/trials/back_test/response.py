"""How a department answers extra load, in figures that need no model.

A long queue is as often the result of slow doctors as the cause of quick ones, so the plain slope
of their pace on the queue says little by itself. Chance arrivals are the better probe: staff do not
cause them, and no roster foresees them. Each figure is worked out alike for a real log and for
the patients of a fitted scenario, which shares that confounding through its slow days.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edsim.calibration.visits.log import Visits
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats

LAGS = 16  # hours for which an arrival is followed
SOON = 4  # hours
FIGURES = (
    "Minutes of waiting, in all, that an extra arrival adds",
    f"Of those, more than {SOON} hours later",
    f"Extra patients seen within {SOON} hours, for an extra arrival",
    "Extra patients seen in an hour, for each extra one in a long queue",
    "Minutes on a day's mean wait, for a tenth more arrivals that day",
)


class Response:
    """What is usual is taken by unit and hour of the week, within spans of so many `weeks`."""

    def __init__(self, visits: Visits, weeks: int) -> None:
        visits = visits._replace(hour=visits.hour - WEEK_HOURS * visits.week.min())
        self.weeks = (int(visits.week.max()) + 1) // weeks * weeks
        self._span, self._units = weeks, int(visits.unit.max()) + 1
        visits = visits.where(np.isfinite(visits.wait))
        until = visits.hour + visits.wait / 60

        def by_hour(hours: Floats, weights: Floats | None = None) -> Floats:
            edges = np.arange(self._units + 1), np.arange(self.weeks * WEEK_HOURS + 1)
            return np.histogram2d(visits.unit, hours, edges, weights=weights)[0]

        came, seen = by_hour(visits.hour), by_hour(until, visits.timed.astype(float))
        queue = (came - by_hour(until)).cumsum(axis=1)  # at the end of each hour
        recent = sliding_window_view(
            np.pad(self._unusual(came), ((0, 0), (LAGS - 1, 0))), LAGS, axis=1
        )[:, :, ::-1]
        ahead = np.roll(self._unusual(queue), 1, axis=1)
        is_long = ahead > 0
        pace = np.stack([is_long, is_long * ahead], axis=2)
        busier, slower = self._days(came, by_hour(visits.hour, visits.wait))
        self._regressions = [
            self._products(recent, self._unusual(queue)),
            self._products(recent, self._unusual(seen)),
            self._products(pace, self._unusual(seen)),
            self._products(busier[None, :, None], slower[None]),
        ]

    def figures(self, without: int | None = None) -> Floats:
        """Those of FIGURES, over all the weeks or without one."""
        kept = np.arange(self.weeks) != without
        queue, seen, pace, day = (
            np.linalg.solve(squares[kept].sum(axis=0), products[kept].sum(axis=0))
            for squares, products in self._regressions
        )
        later = queue[SOON:].sum()
        return np.array([60 * queue.sum(), 60 * later, seen[:SOON].sum(), pace[1], day[0] / 10])

    def standard_errors(self) -> Floats:
        """By the jackknife over weeks."""
        others = np.array([self.figures(week) for week in range(self.weeks)])
        return np.asarray(others.std(axis=0) * np.sqrt(self.weeks - 1))

    def _unusual(self, values: Floats) -> Floats:
        """Less the mean at that time of the week, and then less the week's own, which drifts."""
        spans = values.reshape(len(values), self.weeks // self._span, self._span, -1)
        spans = spans - spans.mean(axis=2, keepdims=True)
        return np.asarray(spans - spans.mean(axis=3, keepdims=True)).reshape(values.shape)

    def _days(self, came: Floats, waited: Floats) -> tuple[Floats, Floats]:
        """The logarithm of each day's arrivals, and their mean wait."""
        count, minutes = (v.sum(axis=0).reshape(1, -1, 24).sum(axis=2) for v in (came, waited))
        return self._unusual(np.log(count))[0], self._unusual(minutes / count)[0]

    def _products(self, causes: Floats, effect: Floats) -> tuple[Floats, Floats]:
        """Each week's part of the normal equations."""
        causes = causes.reshape(len(causes), self.weeks, -1, causes.shape[-1]).astype(float)
        effect = effect.reshape(causes.shape[:-1])
        squares = np.einsum("uwti,uwtj->wij", causes, causes)
        return squares, np.einsum("uwti,uwt->wi", causes, effect)
