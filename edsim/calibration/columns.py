"""What the readers of visits and of calls say about a log's columns."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from edsim.calibration.contents import NAMES_A_TIME, names_duration
from edsim.calibration.times import usual
from edsim.tables.account import TableAccount
from edsim.tables.columns import Columns, column_flag
from edsim.tables.names import listed
from edsim.tables.numbers import to_number
from edsim.time_units import DAY_MINUTES
from optimize.arrays import Floats

FEWEST_ALIKE = 10  # cells with one remark, before it is surely about no one patient


def offer(role: str, headers: Iterable[str]) -> str:
    """The flag for the first of the headers, and the names of the others."""
    first, *others = headers
    return column_flag(role, first) + (f" (or {listed(others)})" if others else "")


def usually(times: Mapping[str, Floats]) -> str:
    return ", ".join(
        f"{h!r} (usually {usual(each):,.0f} minutes later)" for h, each in times.items()
    )


def ask_of_unreadable(columns: Columns, moment: str, span: str = "") -> None:
    """A header may plainly name a time that the log otherwise lacks, over figures that are none.

    `span` is the role of a duration that would do in its place.
    """
    if not (columns.is_open(moment) and columns.is_open(span)):
        return
    role = replace(columns.roles[moment], holds=())
    for header in columns.best(role, filter(NAMES_A_TIME.fit, columns.free("text", "number"))):
        figures = sorted({t for t in columns.table.sample(header) if any(map(str.isdigit, t))})
        fit = role.fit(header)
        example = figures[len(figures) // 2][:40] if len(figures) > FEWEST_ALIKE else ""
        is_duration = names_duration(header) or abs(to_number(example)) < DAY_MINUTES
        if example and not is_duration and fit and fit[0] <= 1:
            text = (
                f"{header!r} sounds like the time for {moment}, but cells such as {example!r} are "
                "not times. Export them as in 2024-03-15 20:05, if you can."
            )
            columns.ask(header, text)


def settled(columns: Columns) -> TableAccount:
    """The account, if no question is open. A rare remark may name a patient, and is cut short."""
    table = columns.table
    for header, unread in table.unread.items():
        start = unread.example.split()
        if len(start) > 2 and (table.text(header) == unread.example).sum() < FEWEST_ALIKE:
            table.unread[header] = replace(unread, example=" ".join(start[:2]) + " ...")
    return columns.settle()
