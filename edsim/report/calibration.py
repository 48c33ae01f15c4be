"""A calibration's report: what was read, and observed against simulated."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edsim.calibration.outcome import EXAMPLE_LINES, Calibrated, Profile, Refit
from edsim.report import history
from edsim.report.environment import templates
from edsim.report.scales import Scale
from edsim.report.text.numbers import number
from edsim.report.text.tables import TextTable
from optimize.arrays import Floats

if TYPE_CHECKING:
    from edsim.calibration.following.checked import Checked

TITLES = {
    "held out": "On the weeks held out from a trial fit",
    "all": "The scenario as written, on the whole log",
}
MOST_CHANGES = 12
TARGET = {True: "met", False: "MISSED", None: ""}

FLAG = re.compile(
    r"--(?P<flag>column|label|date-order|decimal|encoding|sheet|timezone) "
    r"""(?P<value>"[^"]*"|(?:'[^']*'|"'")+|[\w./:=+-]*[\w=]|[,.])"""
)
TABLE_FLAG = re.compile(r"--(shifts?|rooms|cubicles|bases|hospitals|from)\b")
ARGUMENTS = {"shift": "shifts", "from": "start"}

Point = tuple[float, float]


@dataclass(frozen=True)
class Plot(Profile):
    @cached_property
    def x(self) -> Scale:
        return Scale(0, self.span, self.ticks)

    @cached_property
    def y(self) -> Scale:
        values = np.concatenate([[0], self.observed, self.simulated])
        around = Scale.around(values[np.isfinite(values)].tolist(), self.unit, ticks=5)
        return Scale(0, around.high, [tick for tick in around.ticks if tick[0] >= 0])

    def points(self, values: Floats) -> list[Point]:
        hours = (np.arange(len(values)) + 0.5) * self.span / len(values)
        pairs = zip(hours.tolist(), values.tolist(), strict=True)
        return [(self.x.across(hour), self.y.down(v)) for hour, v in pairs if np.isfinite(v)]

    @property
    def segments(self) -> list[tuple[Point, Point]]:
        return list(pairwise(self.points(self.simulated)))


class CheckTable(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]


def render(calibration: Calibrated) -> str:
    return (
        templates()
        .get_template("calibration/page.html")
        .render(
            calibration=calibration,
            tables=check_tables(calibration.checks),
            account=row_account(calibration),
            profiles=[Plot(**vars(profile)) for profile in calibration.profiles],
            over_time=calibration.history and history.section(calibration.history),
            changes=calibration.refit and change_table(calibration.refit),
            missed=TARGET[False],
        )
    )


def check_tables(checks: Sequence[Mapping[str, Any]]) -> list[CheckTable]:
    headers = ["Measure", "Group", "Count", "Observed", "Simulated", "Target"]
    return [
        CheckTable(
            TITLES.get(weeks, "Observed against simulated"),
            headers,
            [_row(check) for check in checks if check.get("weeks", "") == weeks],
        )
        for weeks in dict.fromkeys(check.get("weeks", "") for check in checks)
    ]


def _row(check: Mapping[str, Any]) -> list[str]:
    unit = check["unit"]
    observed, simulated = (number(check[key], 1, unit) for key in ("observed", "simulated"))
    if check.get("margin"):
        observed += f" +-{number(check['margin'], 1, unit).rstrip('%')}"
    measure = check["measure"] + (f", {unit}" if unit not in ("", "share") else "")
    return [
        measure,
        check["group"],
        f"{check['count']:,}",
        observed,
        simulated,
        TARGET[check["ok"]],
    ]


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


def row_account(calibration: "Calibrated | Checked") -> list[list[str]]:
    """What became of the rows that were not used whole: fate, reason, example lines and count."""
    fates = {"left out": calibration.left_out, "used in part": calibration.partly_used}
    return [
        [fate, reason, ", ".join(map(str, lines[:EXAMPLE_LINES])), f"{len(lines):,}"]
        for fate, reasons in fates.items()
        for reason, lines in reasons.items()
    ]
