"""All options at all levels of demand: a panel for each objective, and a row for each option."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.findings import AppraisedOption
from edsim.report.appraisal.described import demand_in_words
from edsim.report.briefing.effects import range_name
from edsim.report.briefing.parts import Picture
from edsim.report.text import wording
from edsim.report.text.wording import Goal
from edsim.scenario import Scenario
from edsim.scenario.options import TODAY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = ("#0d6e7c", "#1b2830", "#c98a1b", "#62b6c2", "#7a5ea8")
MARKERS = "osD^v"
MOST_NAMES, MOST_MARKS = 5, 12  # in a panel; further options go on to another row of panels


def picture_of(
    scenario: Scenario,
    goals: Sequence[Goal],
    rows: Sequence[AppraisedOption],
    cost_cell: Callable[[AppraisedOption], str],
) -> Picture:
    options = {row.option: row for row in rows if row.option != TODAY}
    names = {name: _name(row, cost_cell(row)) for name, row in options.items()}
    in_a_panel = min(MOST_NAMES, MOST_MARKS // len({row.demand for row in rows}))
    parts = np.array_split(list(names), ceil(len(names) / in_a_panel))
    panels = [
        [
            partial(_panel, goal, rows, {name: names[name] for name in part}, column == 0)
            for column, goal in enumerate(goals[:3])
        ]
        for part in parts
    ]
    caption = "Each mark is a change from doing nothing at the same demand."
    caption += f" Its line is the {range_name(scenario)}."
    if any(row.cannot_judge for row in rows):
        caption += " A hollow mark is an option that the model cannot judge in full."
    if any(row.bad_harms for row in rows):
        caption += " A cross is one that badly harms some patients."
    return Picture("What each option changes", panels, caption)


def _name(row: AppraisedOption, cost: str) -> str:
    label = textwrap.fill(wording.plain(row.label), 24, max_lines=2, placeholder="...")
    if any(letter.isdigit() for letter in cost):
        return f"{label}\n{cost} a week"
    return f"{label}\ncost {cost}" if cost.startswith("not") else f"{label}\n{cost}"


def _panel(
    goal: Goal, rows: Sequence[AppraisedOption], names: dict[str, str], is_first: bool, axes: "Axes"
) -> None:
    from edsim.report.figures.canvas import TODAY as GREY
    from edsim.report.figures.canvas import WORSE, set_title

    scale, order = 100 if goal.unit == "share" else 1, list(names)
    todays = [row for row in rows if row.option == TODAY]
    gap = min(0.26, 0.75 / len(todays))
    for number, today in enumerate(todays):
        style: dict[str, Any] = {
            "color": COLOURS[number],
            "marker": MARKERS[number],
            "markersize": 6,
        }
        level = wording.about(today.plan.estimates[goal.name], goal.unit)
        axes.plot(
            [], [], label=f"{demand_in_words(today.demand).capitalize()}: from {level}", **style
        )
        for row in [row for row in rows if row.demand == today.demand and row.option in names]:
            y = order.index(row.option) + gap * (number - (len(todays) - 1) / 2)
            change = row.plan.changes[goal.name].widest
            if change.mean is None:
                continue
            mean, (down, up) = scale * change.mean, change.reach
            axes.plot([mean - scale * down, mean + scale * up], [y, y], color=COLOURS[number])
            axes.plot(mean, y, markerfacecolor="white" if row.cannot_judge else None, **style)
            if row.bad_harms:
                axes.plot(mean, y, marker="x", markersize=11, markeredgewidth=2, color=WORSE)
    # Every row of panels has the same scale, so that options can be compared between them.
    changes = [row.plan.changes[goal.name].widest for row in rows]
    ends = [scale * end for each in changes for end in (each.low, each.mean, each.high) if end]
    axes.update_datalim([(end, 0) for end in [0, *ends]])
    axes.autoscale_view()
    axes.axvline(0, color=GREY, linewidth=1, zorder=0)
    for between in range(1, len(names)):
        axes.axhline(between - 0.5, color="#e9edef", linewidth=0.8, zorder=0)
    axes.set_yticks(range(len(names)), list(names.values()) if is_first else [""] * len(names))
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    set_title(axes, wording.title(goal))
    unit, way = wording.change_unit(goal.unit), "right" if wording.more_is_better(goal) else "left"
    what = f"Change in {unit}" if unit else "Change"
    axes.set_xlabel(f"{what} (better to the {way})")
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.2), borderaxespad=0, fontsize=8)
