"""Positions as percentages of a plot, so that it fits any width and its text keeps its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from edsim.report.text.wording import figure

MARGIN = 0.05
MOST_PLACES = 300


@dataclass(frozen=True)
class AxisScale:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]] = ()

    @classmethod
    def around(cls, values: Iterable[float | None], unit: str = "", *, ticks: int = 8) -> Self:
        from matplotlib.ticker import MaxNLocator  # slow to load, and a headline has no figure

        known = [value for value in values if value is not None] or [0.0]
        low, high = min(known), max(known)
        margin = MARGIN * ((high - low) or abs(high) or 1)
        whole = unit != "share" and all(value % 1 == 0 for value in known)
        locator = MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=2 - whole)
        low, high = low - margin, high + margin
        marks = [float(mark) for mark in locator.tick_values(low, high)]
        step = (marks[1] - marks[0]) * (100 if unit == "share" else 1)
        digits = next((n for n in range(MOST_PLACES) if step * 10**n > 0.99), MOST_PLACES)
        return cls(low, high, [(m, figure(m, digits, unit)) for m in marks if low <= m <= high])

    def within(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def across(self, value: float) -> float:
        """From the left."""
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    def down(self, value: float) -> float:
        """From the top."""
        return round(100 - self.across(value), 2)
