"""A calibration's report: what was read, and observed against simulated."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import isfinite
from typing import Any

import numpy as np

from edsim.calibration.outcome import (
    ALL_WEEKS,
    EXAMPLE_LINES,
    HELD_OUT,
    Calibrated,
    CheckRow,
    Profile,
    Reading,
    Refit,
)
from edsim.report import history
from edsim.report.environment import templates
from edsim.report.scales import AxisScale
from edsim.report.text.numbers import number
from edsim.report.text.tables import TextTable
from optimize.arrays import Floats

TITLES = {
    HELD_OUT: "On the weeks held out from a trial fit",
    ALL_WEEKS: "The scenario as written, on the whole log",
}
MOST_CHANGES = 12
TARGET = {True: "met", False: "MISSED", None: ""}

FLAG = re.compile(
    r"--(?P<flag>column|label|date-order|decimal|encoding|sheet|timezone) "
    r"""(?P<value>"[^"]*"|(?:'[^']*'|"'")+|[\w./:=+-]*[\w=]|[,.])"""
)
TABLE_FLAG = re.compile(r"--(shifts?|rooms|cubicles|bases|hospitals|from)\b")
ARGUMENTS = {"shift": "shifts", "from": "start"}


@dataclass(frozen=True)
class Plot(Profile):
    @cached_property
    def x(self) -> AxisScale:
        return AxisScale(0, self.span, self.ticks)

    @cached_property
    def y(self) -> AxisScale:
        values = np.concatenate([[0], self.observed, self.simulated])
        around = AxisScale.around(values[np.isfinite(values)].tolist(), self.unit, ticks=5)
        return AxisScale(0, around.high, [tick for tick in around.ticks if tick[0] >= 0])

    def points(self, values: Floats) -> list[history.Point]:
        hours = (np.arange(len(values)) + 0.5) * self.span / len(values)
        return [(x, y) for x, y in zip(hours.tolist(), values.tolist(), strict=True) if isfinite(y)]

    @property
    def segments(self) -> list[tuple[history.Point, history.Point]]:
        return list(pairwise(self.points(self.simulated)))


def render(calibration: Calibrated) -> str:
    page = templates().get_template("calibration/page.html")
    return page.render(
        result=calibration,
        tables=check_tables(calibration.checks),
        account=row_account(calibration),
        profiles=[Plot(**vars(profile)) for profile in calibration.profiles],
        over_time=calibration.history and history.section(calibration.history),
        changes=calibration.refit and change_table(calibration.refit),
    )


def check_tables(checks: Sequence[CheckRow]) -> list[TextTable]:
    headers = ["Measure", "Group", "Count", "Observed", "Simulated", "Target"]
    rows: dict[str, list[list[str]]] = {}
    for check in checks:
        title = TITLES.get(check.get("weeks", ""), "Observed against simulated")
        rows.setdefault(title, []).append(_row(check))
    return [TextTable(headers, own, 2, title) for title, own in rows.items()]


def _row(check: CheckRow) -> list[str]:
    unit = check["unit"]
    observed, simulated = (number(check[key], 1, unit) for key in ("observed", "simulated"))
    if check.get("margin"):
        observed += f" +-{number(check['margin'], 1, unit).rstrip('%')}"
    measure = check["measure"] + (f", {unit}" if unit not in ("", "share") else "")
    count = f"{check['count']:,}"
    return [measure, check["group"], count, observed, simulated, TARGET[check["ok"]]]


def change_table(refit: Refit) -> TextTable:
    """Demand comes first, and then the values that moved by the largest factors."""

    def rank(change: Mapping[str, Any]) -> tuple[bool, float]:
        old, new = change["old"], change["new"]
        moved = abs(new - old) / (max(old, new) + 1) if None not in (old, new) else 0
        return not change["key"].endswith("per_hour"), -moved

    def cell(value: float | None, otherwise: str) -> str:
        return otherwise if value is None else f"{value:.3g}"

    shown = sorted(refit.changes, key=rank)[:MOST_CHANGES]
    rows = [
        [c["key"], cell(c["old"], ""), cell(c["new"], c["kind"])]
        for c in refit.changes
        if c in shown
    ]
    note = (
        f"{len(shown)} of {len(refit.changes)} values, each duration or week by its mean. Fitted "
        "values make up for one another, so read none of them alone."
    )
    return TextTable(["Key", "Before", "Refitted"], rows, 1, "What changed most", note)


def in_python(text: str) -> str:
    """A note or a warning, with the arguments of `calibrate` and `check` in place of flags."""

    def argument(match: re.Match[str]) -> str:
        flag, value = match["flag"], match["value"]
        value = shlex.split(value)[0] if value.startswith("'") else value.strip('"')
        if flag in ("column", "label"):
            name, _, own = value.partition("=")
            return f"{flag}s={{{name!r}: {own!r}}}"
        return f"reading=ReadOptions({flag.replace('-', '_')}={value!r})"

    return TABLE_FLAG.sub(lambda m: f"`{ARGUMENTS.get(m[1], m[1])}`", FLAG.sub(argument, text))


def row_account(result: Calibrated | Reading) -> TextTable:
    fates = {"left out": result.left_out, "used in part": result.partly_used}
    rows = [
        [fate, reason, ", ".join(map(str, lines[:EXAMPLE_LINES])), f"{len(lines):,}"]
        for fate, reasons in fates.items()
        for reason, lines in reasons.items()
    ]
    return TextTable(["Rows", "Reason", "Example lines", "Count"], rows, 3, "Rows not used whole")
