"""What a row stands for: a visit, one event of a visit, or an hour's count."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from edsim.calibration.calendar import elapsed_minutes
from edsim.calibration.contents import LABELS, has_few_labels
from edsim.calibration.times import arrivals
from edsim.calibration.visits.reading import vocabulary as terms
from edsim.calibration.visits.reading.statuses import MOST_STATUSES, is_identifier
from edsim.errors import InputError
from edsim.tables.columns import Columns
from edsim.tables.names import words
from edsim.time_units import DAY_MINUTES
from optimize.arrays import Floats

FEWEST_CASES = 20
ROWS_A_CASE = 1.3  # or more, on average, before a column is said to repeat
MOSTLY = 0.8


def take_kind_of_row(columns: Columns) -> None:
    """Fill `event` or `count` if the rows are such. Ask if they only look so."""
    times = arrivals(columns)
    repeating = dict(_repeating(columns, elapsed_minutes(times)))
    if "seen" not in columns:
        _take_events(columns, list(repeating))
    if not columns.keys() & {"seen", "departure", "event"}:
        _take_counts(columns, times.dropna())
    if not columns.keys() & {"event", "count"} and times.dt.minute.any():
        _ask_of_repeats(columns, repeating)


def _repeating(columns: Columns, minutes: Floats) -> Iterator[tuple[str, pd.DataFrame]]:
    """The columns in which a value recurs only within hours, and the rows in order of time.

    Visits overlap one another, as days and shifts do not.
    """
    table = columns.table
    for header in [columns["case"]] if "case" in columns else columns.free(*LABELS, "date"):
        codes, texts = table.labels(header)
        if FEWEST_CASES <= len(texts) <= len(table) / ROWS_A_CASE and "" not in texts:
            rows = pd.DataFrame({"case": codes, "minute": minutes}).dropna()
            ends = rows.groupby("case")["minute"].agg(["min", "max", "size"]).sort_values("min")
            span = (ends["max"] - ends["min"])[ends["size"] > 1].median()
            overlap = (ends["min"] < ends["max"].shift()).mean() > 0.05
            if span == 0 or (span < DAY_MINUTES / 2 and overlap):
                yield header, rows.sort_values("minute", kind="stable")


def _take_events(columns: Columns, repeating: list[str]) -> None:
    """Patients return in a log of visits too, so it takes a column of events to tell."""
    table = columns.table
    cases = columns.best("case", columns.free(*LABELS, "date"))
    cases = cases or sorted(repeating, key=lambda header: -len(table.labels(header)[1]))
    case = columns.get("case", next(iter(cases), ""))
    repeats = bool(case) and len(table) > 1.5 * len(table.labels(case)[1])
    if named := columns.best("event", columns.free("text")):
        header = named[0]
        texts = set() if is_identifier(table, header) else set(table.sample(header))
        steps = [any(map(term.fit, texts)) for term in (terms.ARRIVAL, terms.SEEN)]
        if all(steps) or (repeats and texts and (any(steps) or "activity" in words(header))):
            columns.take("event", [header])
    if "event" not in columns:
        return
    columns.take("case", cases[:1])
    for role in ("departure", "departure_time"):
        columns.drop(role)  # an event's own end
    if "case" not in columns:
        text = "a log of events needs the column that tells whose they are."
        if not (others := columns.free(*LABELS, "date")):
            raise InputError(f"{table.name}: {text} Export it with the number of each visit.")
        columns.stop(max(others, key=lambda h: len(table.labels(h)[1])), text, ["case"])


def _take_counts(columns: Columns, times: "pd.Series[pd.Timestamp]") -> None:
    """A count of something else, such as a patient's earlier visits, is not on the hour."""
    table, numbers = columns.table, columns.free("number")
    if len(times) and (times.dt.minute % 5 == 0).mean() > 0.99:
        columns.take("count", columns.best("count", numbers))
    if not columns.is_open("count") or not len(times) or times.dt.minute.any():
        return
    if times.is_unique:
        if not numbers:
            raise InputError(f"{table.name} has a row per hour, and no column with its count.")
        columns.take("count", numbers)
        return
    labels = {h: table.labels(h)[0] for h in columns.free(*LABELS) if has_few_labels(table, h)}
    rows = pd.DataFrame(labels).loc[times.index].set_index(times)
    for header in reversed([h for h in numbers if h in labels or not is_identifier(table, h)]):
        for other in [other for other in labels if other != header]:
            if not rows[other].reset_index().duplicated().any():
                text = f"There is a row for each hour and {other!r}. Does {header!r} count visits?"
                columns.ask(header, text, ["count"])
                return


def _ask_of_repeats(columns: Columns, repeating: dict[str, pd.DataFrame]) -> None:
    """Several rows for one visit would multiply the arrivals."""
    table = columns.table
    for case, rows in repeating.items():
        is_first = ~rows["case"].duplicated().to_numpy()
        if rows.duplicated().mean() > MOSTLY * (~is_first).mean():
            if terms.CASE.fit(case):
                columns.take("case", [case])
            elif columns.is_open("case"):
                text = f"Many rows repeat a time and a value of {case!r}. Does that number visits?"
                columns.ask(case, text, ["case"])
            return
        for header in columns.free(*LABELS) if columns.is_open("event") else []:
            codes, texts = table.labels(header)
            if header == case or len(texts) > MOST_STATUSES:
                continue
            steps = codes[rows.index]
            begins = steps == np.bincount(steps[is_first]).argmax()
            if min(begins[is_first].mean(), (~begins[~is_first]).mean()) > MOSTLY:
                text = (
                    f"Rows with the same {case!r} follow one another within hours, and differ in "
                    f"{header!r}. They may be the steps of one visit, and not a visit each."
                )
                columns.ask(header, text, ["event"])
                return
