"""What a column of a log is made of, whatever its role."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal

import numpy as np

from edsim.tables import Table
from edsim.tables.clocks import times_of_day
from edsim.tables.columns import Columns, Role
from edsim.tables.digits import spelled_out
from edsim.tables.grid import encode
from edsim.tables.kinds import cell_kind, column_kind
from edsim.tables.names import words
from edsim.tables.timestamps import NO_TIME, match_timestamp, parse_timestamps
from edsim.time_units import HOUR_US

Holds = Literal["datetime", "date", "clock", "number", "text", "empty"]

LABELS = ("text", "number")
MOST_LABELS = 12  # those of a column of classes or units cover nearly all its rows
HOURS_AND_BLANK = 25
DATE_WORDS = "date data datum fecha day giorno dia jour"
CLOCK_WORDS = "time hour hr ora orario hora heure zeit uhrzeit tijd tijdstip stunde uur"
WAIT_WORDS = "wait* attesa espera attente wartezeit wachttijd"
STAY_WORDS = "los lov stay permanenza permanencia estancia estadia verweildauer verblijfsduur"
NAMES_A_TIME = Role(
    f"{DATE_WORDS} timestamp ts dt dttm epoch unix "
    + " ".join(f"*{word}" for word in CLOCK_WORDS.split())
)
_CLOCK = Role([f"*{word}" for word in CLOCK_WORDS.split()])
_DURATION = Role(f"diff min mins minutes hours duration to since length {WAIT_WORDS} {STAY_WORDS}")
_IDENTIFIER = Role("id number no nr mrn csn urn key ref case visit encounter episode *phone tel*")
_DATE_NUMBER = re.compile(r"(?:[2-6]\d{4}|(?:19|20)\d\d[01]\d[0-3]\d)([.,]\d+|\d{4}|\d{6})?")
_HOURS_AND_MINUTES = re.compile(r"(?:[01]?\d|2[0-4])?(?:[0-5]\d|[.,][0-5]\d?)?")
YES = re.compile(r"^(?:1|y|yes|t|true|x|s|si|sim|ja|j|oui|vero)$")
NO = re.compile(r"^(?:|0|n|no|f|false|nein|nee|non|nao|falso|na|n a|none|null)$")


def says(phrases: re.Pattern[str], text: str) -> bool:
    return phrases.search(" ".join(words(text))) is not None


def is_flag(texts: Iterable[str]) -> bool:
    return all(says(YES, text) or says(NO, text) for text in texts)


def names_duration(header: str) -> bool:
    return _DURATION.fit(header) is not None


def holds(table: Table, header: str) -> Holds:
    """Remarks among times do not count, and nor does one value, such as 0, that stands for none."""
    sample = table.sample(header)
    figures = [text for text in sample if any(map(str.isdigit, text))]
    if not figures or len(figures) < len(sample) / 5:
        return "text" if sample else "empty"
    if len(counts := Counter(figures)) > 10:
        commonest = counts.most_common(1)[0][0]
        figures = [text for text in figures if text != commonest]
    may_be_dates = NAMES_A_TIME.fit(header) or not _IDENTIFIER.fit(header)
    may_be_digits = NAMES_A_TIME.fit(header) or (may_be_dates and len(counts) > MOST_LABELS)
    if may_be_digits and (spelled := spelled_out(figures)):
        figures = spelled[0]
    kind = column_kind(figures)
    if kind in ("empty", "text"):
        return "text"
    if kind == "number":
        dates = [match for text in figures if (match := _DATE_NUMBER.fullmatch(text))]
        if may_be_dates and len(dates) >= 0.8 * len(figures):
            return "datetime" if any((m[1] or "").strip(".,0") for m in dates) else "date"
        is_named = _CLOCK.fit(header) and not names_duration(header)
        if is_named and _are_after(figures, hour=3):
            return "clock"
        return "clock" if len(counts) > 50 and _have_minutes(figures) else "number"
    if kind == "time" and names_duration(header) and not _are_after(figures, hour=8):
        return "number"  # of hours and minutes
    if kind == "time" or all(text.startswith(("1899-12-3", "1900-01-0")) for text in figures):
        return "clock"
    moments = [match_timestamp(text) for text in figures if cell_kind(text) == "datetime"]
    timed = any(m and (int(m["hour"]) % 12 or int(m["minute"] or 0)) for m in moments)
    return "datetime" if timed else "date"


def _have_minutes(texts: list[str]) -> bool:
    """Whether numbers run as 0830 or 8.30 do, with none from 60 to 99 in the last two places."""
    matches = [_HOURS_AND_MINUTES.fullmatch(text) for text in texts]
    return sum(map(bool, matches)) > 0.98 * len(texts) and _are_after(texts, hour=8)


def _are_after(texts: list[str], hour: int) -> bool:
    """Whether they are times of day, mostly later than this. Durations are mostly shorter."""
    cells = encode(np.array(texts, object))
    clocks = times_of_day(cells, parse_timestamps(cells.values))[0][cells.codes]
    return bool(
        (clocks != NO_TIME).mean() >= 0.8 and np.median(clocks[clocks != NO_TIME]) >= hour * HOUR_US
    )


def has_few_labels(table: Table, header: str) -> bool:
    counts = Counter(" ".join(words(text)) for text in table.sample(header))
    return sum(n for _, n in counts.most_common(MOST_LABELS) if n > 1) >= 0.8 * counts.total()


def groupings(columns: Columns) -> list[str]:
    """The unused columns that sort the rows into a few kinds, other than yes and no."""
    table = columns.table
    return [
        header
        for header in columns.free(*LABELS)
        if len(labels := {text.lower() for text in table.sample(header)}) > 1
        and not is_flag(labels)
        and table.blank(header).mean() < 0.5
        and has_few_labels(table, header)
    ]
