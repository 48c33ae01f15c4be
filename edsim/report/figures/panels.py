"""Panels for many plans, methods or checks at once, and for a log's figures over time."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from edsim.calibration.outcome import HELD_OUT
from edsim.findings import MeasuredPlan, Standings, WarmUp
from edsim.report import comparison as methods
from edsim.report.figures.canvas import INK, PLAN, TODAY, WORSE, name_rows, set_title, show_unit
from edsim.report.history import Chart
from edsim.report.text import wording
from optimize.judging.run_length import welch as moving_average

if TYPE_CHECKING:
    from surrogate import Surrogate

WELCH_DAYS = 3  # to either side, which makes a week
LABEL_LETTERS = 36  # in a line beside an upright axis
MOST_NAMES = 20  # beside an axis


def goal_by_plan(
    goal: wording.Goal, names: Sequence[str], plans: Sequence[MeasuredPlan], axes: Axes
) -> None:
    """Each plan's change from today, which is known better than its level, or else its level."""
    paired = any(plan.changes and plan.changes[goal.name].mean for plan in plans)
    estimates = [(p.changes if paired else p.estimates)[goal.name].widest for p in plans]
    means = np.array([each.mean for each in estimates], dtype=float)
    bars = np.transpose([each.reach for each in estimates])
    axes.errorbar(means, range(len(plans)), xerr=bars, fmt="o", color=PLAN, markersize=4)
    if paired:
        axes.axvline(0, color=TODAY, zorder=0)
    name_rows(axes, names)
    step = ceil(len(names) / MOST_NAMES)
    axes.set_yticks(
        axes.get_yticks()[::step], [t.get_text() for t in axes.get_yticklabels()[::step]]
    )
    bar = "range over all fits" if paired and plans[0].fits else "95% interval"
    axes.set_xlabel(f"{'Change from today' if paired else 'Mean'}, with its {bar}")
    show_unit(axes.xaxis, goal.unit)
    set_title(axes, wording.heading(goal))


def welch(warm_up: WarmUp, given_days: float, axes: Axes) -> None:
    """Welch's plot of a series' daily means, with the warm-up and MSER's truncation point."""
    days, smoothed = np.arange(len(warm_up.daily)) + 0.5, moving_average(warm_up.daily, WELCH_DAYS)
    axes.axvspan(0, given_days, color=TODAY, alpha=0.3, linewidth=0, label="The warm-up")
    axes.plot(days, warm_up.daily, ".", color=TODAY, label="Each day, less the weekly cycle")
    axes.plot(days[: len(smoothed)], smoothed, color=PLAN, label="Welch's moving average")
    if warm_up.verdict != "never settles":
        axes.axhline(warm_up.long_run, color=INK, linewidth=0.8, label="The long run")
        axes.axvline(warm_up.mser_days, color=WORSE, linestyle="--", label="MSER's cut")
    label = (
        warm_up.measure if warm_up.unit in ("", "share") else f"{warm_up.measure}, {warm_up.unit}"
    )
    axes.set(xlabel="Days from an empty start", ylabel=fill(label, LABEL_LETTERS))
    show_unit(axes.yaxis, warm_up.unit)
    axes.margins(x=0.01)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=3, fontsize=8)
    set_title(axes, f"Plan: {warm_up.name}")


def curves(standings: Standings, axes: Axes) -> None:
    for (method, rows), colour in zip(
        pd.DataFrame(standings.curves).groupby("method", sort=False),
        cycle(methods.COLOURS),
        strict=False,
    ):
        axes.plot(rows["budget"], rows["score"], "o-", color=colour, label=str(method))
        low, high = (rows[end].astype(float) for end in ("score_low", "score_high"))
        axes.fill_between(rows["budget"], low, high, color=colour, alpha=0.12, linewidth=0)
    budgets = standings.question.budgets
    axes.set_xscale("log")
    axes.set_xticks(budgets, [f"{budget:,}" for budget in budgets])
    axes.minorticks_off()
    axes.set_xlabel("Budget, in replications")
    axes.legend()
    show_unit(axes.yaxis, methods.score_unit(standings))
    set_title(axes, methods.score_name(standings))


def checks(alike: Sequence[Mapping[str, Any]], axes: Axes) -> None:
    """A calibration's checks of one measure, by group."""
    rows, (measure, unit) = np.arange(len(alike)), (alike[0][key] for key in ("measure", "unit"))
    for key, shift, colour in (("observed", -0.17, TODAY), ("simulated", 0.17, PLAN)):
        values = np.array([check[key] for check in alike], dtype=float)
        axes.barh(rows + shift, values, 0.32, color=colour)
    name_rows(axes, [check["group"] for check in alike])
    weeks = " on held-out weeks" if alike[0].get("weeks") == HELD_OUT else ""
    axes.set_xlabel(f"Grey: observed{weeks}.\nBlue: simulated.")
    show_unit(axes.xaxis, unit)
    title = measure.capitalize()
    set_title(axes, title if unit in ("", "share") else f"{title}, {unit}", letters=28)


def fit(model: "Surrogate", target: int, axes: Axes) -> None:
    inputs, simulated = model.held_out
    predicted = model.predict_members(inputs).mean(axis=0)
    axes.scatter(simulated[:, target], predicted[:, target], 12, PLAN, linewidths=0)
    middle = float(simulated[:, target].mean())
    axes.axline((middle, middle), slope=1, color=INK, linestyle="--", linewidth=0.8)
    axes.set(xlabel="Simulated, on rows that it did not train on", ylabel="Predicted")
    set_title(axes, model.target_names[target])


def over_time(chart: Chart, period: str, axes: Axes) -> None:
    axes.scatter([x for x, _ in chart.weeks], [y for _, y in chart.weeks], 12, TODAY, linewidths=0)
    key = ["Dots: weeks", f"black: {period}s"]
    for lines, colour, style, words in (
        (chart.periods, INK, "-", ""),
        (chart.shift, WORSE, "--", "orange: a step or trend"),
        (chart.predicted, PLAN, "-", "blue: predicted"),
    ):
        axes.add_collection(LineCollection(lines, colors=colour, linestyles=style))
        key += [words] if lines and words else []
    axes.set(xlim=(0, chart.span), ylim=(chart.y.low, chart.y.high))
    axes.set_xticks([day for day, _ in chart.ticks], [name for _, name in chart.ticks])
    axes.set_xlabel("; ".join(key[:2]) + "\n" + "; ".join(key[2:]))
    show_unit(axes.yaxis, chart.measure.unit)
    set_title(axes, chart.title)
