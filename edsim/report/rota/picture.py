"""Who is on duty through the week, today and under the new rota, over the arrivals."""

from collections.abc import Sequence
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from edsim.report.briefing.parts import Picture
from edsim.report.figures.canvas import INK, LONGEST_LABEL, PLAN
from edsim.scenario.week import DAYS
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats

BANDS, TICKS = 3, 12  # the most staff groups in a panel, and steps on its scales
FILLED, DEMAND_HEIGHT = 0.74, 0.6  # of a band, by the most on duty and by the busiest hour
ARRIVALS, BEFORE = "#e3e8eb", "#8a969e"
HOURS = np.arange(WEEK_HOURS + 1)


class Band(NamedTuple):
    """One staff group's mean number on duty, in each hour of the week."""

    label: str
    cover: Sequence[float]
    cover_today: Sequence[float] = ()  # if it is to be drawn too


def cover_picture(staff: Sequence[Band], arrivals: Floats, name: str) -> Picture:
    """`name` is what the new rota is called."""
    rows = [
        [partial(_panel, staff[first : first + BANDS], arrivals, name)]
        for first in range(0, len(staff), BANDS)
    ]
    caption = "The mean number on duty in each hour. Of the arrivals, only the shape is shown."
    return Picture("Staff on duty through the week", rows, caption)


def _panel(staff: Sequence[Band], arrivals: Floats, name: str, axes: Axes) -> None:
    """Each group has a band of height 1, with a scale of its own."""
    ticks: dict[float, str] = {}
    drawn = {}
    for floor, week in enumerate(reversed(staff)):
        most = max(*week.cover, *week.cover_today, 1)
        shape = floor + DEMAND_HEIGHT * arrivals / (arrivals.max() or 1)
        own, today = (floor + FILLED * np.array(c) / most for c in (week.cover, week.cover_today))
        drawn[name] = axes.stairs(own, HOURS, baseline=None, color=PLAN, linewidth=1.5, zorder=3)
        if len(today):
            drawn["Today"] = axes.stairs(today, HOURS, baseline=None, color=BEFORE, zorder=2)
        drawn["Arrivals"] = axes.stairs(shape, HOURS, baseline=floor, fill=True, color=ARRIVALS)
        axes.axhline(floor, color=INK, linewidth=0.6)
        axes.text(
            1, floor + FILLED + 0.03, week.label[: 2 * LONGEST_LABEL], weight="bold", va="bottom"
        )
        step = ceil(most / (TICKS // len(staff)))
        ticks |= {floor + FILLED * n / most: str(n) for n in range(0, int(most) + 1, step)}
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_ylim(0, len(staff) - 1 + FILLED + (1 - FILLED) * len(staff) / BANDS)
    axes.set_xlim(0, WEEK_HOURS)
    axes.set_xticks(HOURS[::24], [])
    axes.set_xticks(HOURS[12::24], [day.title() for day in DAYS], minor=True)
    axes.tick_params(axis="x", which="minor", length=0)
    axes.grid(axis="x", color=ARRIVALS)
    axes.set_axisbelow(True)
    axes.set_ylabel("On duty")
    axes.legend(drawn.values(), drawn, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))
