"""The parts of a calibrated scenario that are written alike for visits and for calls."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from edsim.calibration.history import History
from edsim.calibration.side_tables import Labels, as_lists
from edsim.scenario.inline import inline, key
from edsim.scenario.sections import Doubts
from edsim.tables import Table

DOUBTS_HEADER = """\
# What the log could not determine. It stands beside every finding.
# Take a sentence out once you have put in your own figures for it.
[doubts]"""

CALIBRATION_HEADER = """\
# The log behind this scenario: its dates, how it was read, and how much it moved by itself.
# `edsim check` and `edsim calibrate --from` read a later log in the same way.
[calibration]"""


def doubts_table(doubts: Doubts) -> str:
    """Empty if there are none."""
    if not doubts.stated:
        return ""
    lines = [DOUBTS_HEADER]
    if doubts.illustrative:
        lines.append("illustrative = true  # results are no advice while this is set")
    if doubts.inferred_roster:
        lines.append("inferred_roster = true  # make it false if the staff below are the real ones")
    for name, sentences in (("caveats", doubts.caveats), ("data_wanted", doubts.data_wanted)):
        if sentences:
            lines.append(f"{name} = {one_a_line(sentences)}")
    return "\n".join(lines)


def one_a_line(values: Iterable[Any]) -> str:
    """A TOML array."""
    return "".join(["[\n", *(f"    {inline(value)},\n" for value in values), "]"])


def calibration_table(
    table: Table,
    columns: Mapping[str, str],
    labels: Labels,
    history: History | None,
    form: Mapping[str, Any] | None = None,
) -> str:
    """`columns` and `labels` are the user's own flags."""
    keys: dict[str, Any] = {
        "columns": columns,
        "labels": {meaning: texts for meaning, texts in as_lists(labels).items() if texts},
        "reading": {name: value for name, value in asdict(table.options).items() if value},
        "form": form,
    }
    lines = [CALIBRATION_HEADER]
    movement = history.movement if history else {}
    if history:
        rows, (period, compared) = history.periods, history.compared
        lines += [f"first = {rows[0]['first']}", f"last = {rows[-1]['last']}"]
        keys |= {"days": sum(r["days"] for r in rows), "period": period, "periods": len(compared)}
    lines += [f"{name} = {inline(value)}" for name, value in keys.items() if value]
    for name, moved in movement.items():
        lines.append(f"movement.{key(name)} = {inline(moved.model_dump(exclude_none=True))}")
    return "\n" + "\n".join(lines) + "\n"
