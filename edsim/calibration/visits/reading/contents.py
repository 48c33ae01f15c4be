"""What a column of a visit log is made of, whatever its role."""

import re
from typing import Literal

import pandas as pd

from edsim.calibration.visits.reading import vocabulary as terms
from edsim.tables import Table
from edsim.tables.names import words
from edsim.tables.spellings import cell_kind, column_kind, match_moment

HOURS_AND_BLANK = 25
MORNING = pd.Timedelta(hours=8)  # most times of day are later, and most durations shorter

Holds = Literal["datetime", "date", "clock", "number", "text", "empty"]
_DURATION_WORDS = {"diff", "min", "mins", "minutes", "hours", "duration", "to", "since"}
_DATE_NUMBER = re.compile(r"(?:[2-6]\d{4}|(?:19|20)\d\d[01]\d[0-3]\d)([.,]\d+|\d{4}|\d{6})?")


def holds(table: Table, header: str) -> Holds:
    """What a column is made of. Remarks such as "not seen" among times do not count."""
    sample = table.sample(header)
    figures = [text for text in sample if any(map(str.isdigit, text))]
    if len(figures) < len(sample) / 5 or (kind := column_kind(figures)) in ("empty", "text"):
        return "text" if sample else "empty"
    if kind == "number":
        return _numbers_hold(header, figures)
    if kind == "time" and names_duration(header) and table.clock(header).median() < MORNING:
        return "number"  # of hours and minutes
    if kind == "time" or all(text.startswith(("1899-12-3", "1900-01-0")) for text in figures):
        return "clock"
    moments = [match_moment(text) for text in figures if cell_kind(text) == "datetime"]
    timed = any(m and (int(m["hour"]) % 12 or int(m["minute"] or 0)) for m in moments)
    return "datetime" if timed else "date"


def _numbers_hold(header: str, figures: list[str]) -> Holds:
    own = set(words(header))
    dates = [match for text in figures if (match := _DATE_NUMBER.fullmatch(text))]
    if len(dates) >= 0.8 * len(figures) and not own & {"id", "number", "no", "nr", "mrn"}:
        return "datetime" if any((m[1] or "").strip(".,0") for m in dates) else "date"
    names_clock = any(word.endswith(tuple(terms.CLOCK_WORDS.split())) for word in own)
    return "clock" if names_clock and not names_duration(header) else "number"


def names_duration(header: str) -> bool:
    own = set(words(header))
    return bool(own & _DURATION_WORDS or terms.WAIT.fit(header) or terms.STAY.fit(header))
