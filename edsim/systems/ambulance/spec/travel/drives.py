"""The cells of a table of travel times, as milliseconds."""

import re
from collections.abc import Iterable

import numpy as np

from edsim.errors import InputError
from edsim.systems.ambulance.spec.roads import LONGEST_DRIVE_HOURS, Times
from edsim.tables import Table, durations
from edsim.tables.kinds import is_missing
from edsim.tables.names import words
from edsim.tables.numbers import to_number
from edsim.time_units import HOUR_MS
from optimize.arrays import Floats

NO_ROUTE = -1
UNIT_MS = {unit: 1000 * durations.SECONDS[unit] for unit in ("seconds", "minutes", "hours")}
SPELLINGS = {word: unit for unit in UNIT_MS for word in durations.SPELLINGS[unit]}
FAILURES = {"zero_results", "not_found", "no route", "noroute", "route_not_found", "unreachable"}
FAILURES |= {"error", "failed"}
_IN_UNIT = re.compile(r"(?i)(?:\bin |[(\[]|\bunits?: ?)(seconds|secs|minutes|mins|hours)\b")
_TWO_PARTS = re.compile(r"(\d+):([0-5]\d)")


def units_in(headers: Iterable[str]) -> set[str]:
    return {SPELLINGS[word] for header in headers for word in words(header) if word in SPELLINGS}


def _is_gap(text: str) -> bool:
    return is_missing(text) or text.casefold() in (*FAILURES, "inf", "infinity")


def is_drive(text: str) -> bool:
    is_number = not np.isnan(to_number(text)) or not np.isnan(durations.seconds_in(text))
    return is_number or bool(_TWO_PARTS.fullmatch(text))


def holds_drives(table: Table, header: str) -> bool:
    """Whether most of its cells could be lengths of time. An empty column could."""
    texts = [text for text in table.sample(header)[:30] if not _is_gap(text)]
    return 2 * sum(map(is_drive, texts)) >= len(texts)


def holds_units(table: Table, header: str) -> bool:
    texts = table.sample(header)
    return bool(texts) and all(text.lower() in SPELLINGS for text in texts)


class DriveReader:
    """Reads some columns alike. A cell's own unit comes first, and then `headers` and `stated`."""

    def __init__(
        self, table: Table, columns: list[str], headers: list[str], stated: str | None
    ) -> None:
        self.table, self.columns, self.stated = table, columns, stated
        self.units = units_in(headers) | ({stated} if stated else set())
        if not units_in(headers):  # a title such as "Drive times in seconds" then speaks for them
            self.units |= units_in(_IN_UNIT.findall("\n".join(table.captions)))
        self._first_part = 0

    def read(self, header: str, unit_header: str | None = None) -> Times:
        """Services mark a pair without a route by a blank, a word or a negative number."""
        table = self.table
        values = table.numbers(header, strict=False)
        is_text = np.isnan(values)
        if unit_header:
            values *= (
                table.text(unit_header).str.lower().map(SPELLINGS).map(UNIT_MS).to_numpy(float)
            )
        elif (values > 0).any():
            values *= self._unit()
        is_bad = np.zeros(len(table), bool)
        if np.isnan(values).any():
            codes, texts = table.labels(header)
            own: Floats = np.full(len(texts), np.nan)
            for code in np.unique(codes[is_text]):
                own[code] = self._from_text(texts[code])
            values = np.where(is_text, own[codes], values)
            is_bad = np.isnan(values) & ~np.array(list(map(_is_gap, texts)))[codes]
        is_bad |= values > LONGEST_DRIVE_HOURS * HOUR_MS
        table.count_unread(header, is_bad, "a time")
        if is_bad.any():
            row = int(is_bad.argmax())
            more = f" ({is_bad.sum() - 1:,} more in this column)" if is_bad.sum() > 1 else ""
            raise InputError(
                f"{table.place(row, header)}: {table.text(header)[row][:60]!r} is not a time of up "
                f"to {LONGEST_DRIVE_HOURS} hours{more}. Write a number in the table's unit, or "
                "0:04:30, or leave it blank where there is no route."
            )
        return np.where(values >= 0, np.rint(values), NO_ROUTE).astype(np.int32)

    def _from_text(self, text: str) -> float:
        if parts := _TWO_PARTS.fullmatch(text):
            self._first_part = self._first_part or self._unit_of_first_part()
            return (int(parts[1]) + int(parts[2]) / 60) * self._first_part
        return 1000 * durations.seconds_in(text)

    def _unit_of_first_part(self) -> int:
        """Most drives take over a minute, and few take over three hours."""
        texts = (text for header in self.columns for text in self.table.sample(header))
        firsts = [int(two[1]) for text in texts if (two := _TWO_PARTS.fullmatch(text))]
        is_hours = self.units == {"hours"} or (max(firsts, default=9) < 3 and np.median(firsts) < 1)
        parts = "hours and minutes" if is_hours else "minutes and seconds"
        self.table.notes.append(f"Times such as 1:05 are read as {parts}.")
        return UNIT_MS["hours" if is_hours else "minutes"]

    def _unit(self) -> int:
        if len(self.units) == 1:
            return UNIT_MS[min(self.units)]
        if not self.units:
            raise InputError(
                f"{self.table.name} does not say whether its times are minutes or seconds. Add "
                '`unit = "minutes"` or `"seconds"` under [travel].'
            )
        sources = (
            "its headers or title and `travel.unit`" if self.stated else "its headers or title"
        )
        units = " and ".join(sorted(self.units))
        raise InputError(f"{self.table.name}: {sources} give times in {units}. Use one unit.")
