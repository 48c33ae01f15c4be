"""Dates that no one cell holds: their parts have columns of their own, or they stand rows above."""

import re
from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from edsim.tables.columns import Role
from edsim.tables.kinds import is_missing
from edsim.tables.names import words
from edsim.tables.table import Table
from edsim.tables.timestamps import month_number

YEAR_COLUMN = Role("year yr yy yyyy ano anio anno annee jahr jaar")
MONTH_COLUMN = Role("month mon mo mm mes mese mois monat maand")
DAY_COLUMN = Role("day dd dia giorno jour tag dag date", veto="week* dow")
HOUR_COLUMN = Role("hour hr hh h hora ora heure stunde uur")
MINUTE_COLUMN = Role("minute min mm m minuto minuut")
_MOST = 0.95
_YEAR_MONTHS = [
    re.compile(
        r"(?P<year>(?:19|20)\d\d)[-/. M]?(?P<month>\d\d?|[^\W\d_]{3,})(?:-01(?: 00:00:00)?)?"
    ),
    re.compile(r"(?:01/)?(?P<month>\d\d?)[-/.](?P<year>(?:19|20)\d\d)"),
    re.compile(r"(?P<month>[^\W\d_]{3,})[-/. ]*(?P<year>\d\d|\d{4})"),
]


def complete_dates(table: Table) -> None:
    """Fill in dates that are written once a day, and join the parts of others, as "a + b"."""
    for header in table.headers:
        if table.kind(header) == "date" and _is_once_a_day(table, header):
            table.fill_down(header, table.blank(header))
    values = {header: _whole_numbers(table, header) for header in table.headers}
    for year, month, day in _dates(values):
        years = table.text(year).map(lambda text: f"20{text}" if len(text) == 2 else text)
        table.join([year, month, day], years + "-" + table.text(month) + "-" + table.text(day))
    for month, day in _months_and_days(table, values):
        codes, texts = table.labels(month)
        months = pd.Series([_year_and_month(text) or text for text in texts], dtype=str)
        table.join([month, day], months[codes].reset_index(drop=True) + "-" + table.text(day))
    for hour, minute in pairwise(values):
        is_pair = bool(HOUR_COLUMN.fit(hour) and MINUTE_COLUMN.fit(minute))
        is_pair = is_pair and len(set(words(hour)) ^ set(words(minute))) == 2
        if is_pair and _within(values[hour], 0, 24) and _within(values[minute], 0, 59):
            table.join([hour, minute], table.text(hour) + ":" + table.text(minute).str.zfill(2))


def _is_once_a_day(table: Table, header: str) -> bool:
    """As in a register: from the first row on, each date heads the rows of its day."""
    blank = table.blank(header)
    if blank[0] or blank.mean() < 0.5:
        return False
    with table.on_trial():
        steps = table.times(header).dropna().diff().dt.days.dropna()
        return bool((steps > 0).mean() > _MOST and steps.median() == 1)
    return False


def _dates(values: dict[str, list[int]]) -> Iterator[tuple[str, str, str]]:
    """A month and a day are known by their headers, or else by standing beside the year."""
    place = {header: number for number, header in enumerate(values)}

    def nearest(year: str, part: Role, headers: list[str]) -> str | None:
        stem = {word for word in words(year) if not YEAR_COLUMN.fit(word)}
        named = [h for h in headers if part.fit(h) and stem <= set(words(h))]
        beside = [h for h in headers if abs(place[h] - place[year]) <= 2 and not part.vetoes(h)]
        return min(named or beside, key=lambda h: abs(place[h] - place[year]), default=None)

    days = [
        header
        for header, own in values.items()
        if _within(own, 1, 31) and max(own) >= (13 if DAY_COLUMN.fit(header) else 28)
    ]
    months = [header for header, own in values.items() if _within(own, 1, 12)]
    for year, own in values.items():
        if _within(own, 1950, 2100) or (YEAR_COLUMN.fit(year) and _within(own, 0, 68)):
            month = nearest(year, MONTH_COLUMN, [h for h in months if h != year])
            day = nearest(year, DAY_COLUMN, [h for h in days if h not in (year, month)])
            if month and day:
                yield year, month, day


def _months_and_days(table: Table, values: dict[str, list[int]]) -> Iterator[tuple[str, str]]:
    """A column such as 202403 or Mar-24, and the nearest whose header says that it has days."""
    used = {part for parts in table.parts.values() for part in parts}
    free = [header for header in values if header not in used]
    days = [
        h for h in free if DAY_COLUMN.fit(h) and _within(values[h], 1, 31) and max(values[h]) >= 13
    ]
    for header in free if days else []:
        texts = [text for text in table.sample(header) if not is_missing(text)]
        if sum(map(bool, map(_year_and_month, texts))) > _MOST * len(texts):
            yield header, min(days, key=lambda day: abs(free.index(day) - free.index(header)))


def _year_and_month(text: str) -> str | None:
    """As in 2024-03. A spreadsheet turns such a cell into the first of the month."""
    for form in _YEAR_MONTHS:
        if match := form.fullmatch(text):
            year, month = match["year"], match["month"]
            number = int(month) if month.isdecimal() else month_number(month) or 0
            return (
                f"{'20' + year if len(year) == 2 else year}-{number}" if 1 <= number <= 12 else None
            )
    return None


def _whole_numbers(table: Table, header: str) -> list[int]:
    """A sample, with the name of a month as its number, and -1 for anything else."""
    sample = [text for text in table.sample(header) if not is_missing(text)]
    if len(distinct := set(sample)) > 100:
        return []
    numbers = {
        text: int(text) if text.isdecimal() and len(text) < 5 else month_number(text) or -1
        for text in distinct
        if text.isdecimal() or len(text) >= 3
    }
    return [numbers.get(text, -1) for text in sample]


def _within(values: list[int], low: int, high: int) -> bool:
    return sum(low <= value <= high for value in values) > _MOST * len(values)
