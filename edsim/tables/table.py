"""A table whose columns are read on demand, as text, numbers or times."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsim.errors import InputError
from edsim.tables.account import Unread
from edsim.tables.clocks import (
    NO_HALF_DAY,
    Microseconds,
    in_zone,
    lacks_half_day,
    microseconds,
    times_of_day,
)
from edsim.tables.conventions import MARK_NAMES, Conventions, ReadOptions
from edsim.tables.dates import HALF_SWAPPED, is_half_swapped, midnights
from edsim.tables.digits import spelled_out
from edsim.tables.grid import EncodedColumn, Integers, Mask, Strings, encode
from edsim.tables.kinds import Kind, is_missing, sample_kind
from edsim.tables.names import listed, normalise, suggest
from edsim.tables.numbers import Floats, read_numbers
from edsim.tables.timestamps import NO_OFFSET, NO_TIME, YEAR_FIRST, parse_timestamps
from edsim.time_units import DAY_MINUTES, DAY_US


class Table:
    """The rows of a user's table, as `read_table` found them.

    `lines` has each row's line in the file, and `skipped` the lines left out, by reason.
    A data frame's rows count from 2, as if they stood under a header.
    `captions` are the texts around the rows: the worksheet's name, titles and footnotes.
    `notes` says what was decided, and `unread` has each column's cells that could not be read.
    Both grow as columns are read, so print them afterwards.
    A column that cannot be read as asked raises `edsim.InputError`.
    """

    def __init__(
        self,
        name: str,
        columns: dict[str, EncodedColumn],
        lines: Integers,
        options: ReadOptions,
        *,
        notes: list[str],
        skipped: dict[str, list[int]],
        separator: str = "",
        from_1904: bool = False,
        aliases: dict[str, str] | None = None,
        captions: Sequence[str] = (),
    ) -> None:
        self.name = name
        self.lines = lines
        self.notes = notes
        self.skipped = skipped
        self.captions = list(captions)
        self.unread: dict[str, Unread] = {}
        self.parts: dict[str, list[str]] = {}  # of each column that was joined from others
        self._columns = columns
        self._aliases = aliases or {}  # a header of two rows also goes by its lower cell
        self.options = options
        self._from_1904 = from_1904
        self._conventions = Conventions(
            list(columns.values()), options, separator, self.place, self._note
        )

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self):,} rows of {listed(self.headers)}>"

    @property
    def headers(self) -> list[str]:
        """The columns' names, from left to right."""
        return list(self._columns)

    def find(self, name: str) -> str | None:
        """The header that is this name, but for case, spaces, stops, underscores and hyphens."""
        if name in self._columns:
            return name
        matches = [header for header in self._columns if normalise(header) == normalise(name)]
        if len(matches) > 1:
            raise InputError(f"{self.name}: {name!r} could be {listed(matches)}. Rename one.")
        aliased = (new for old, new in self._aliases.items() if normalise(old) == normalise(name))
        return matches[0] if matches else next(aliased, None)

    def require(self, name: str, flag: str = "") -> str:
        """As `find`, with an error if there is none. `flag` is how the user gave the name."""
        if (header := self.find(name)) is None:
            raise InputError(
                f"{f'{flag}: ' if flag else ''}{self.name} has no column {name!r}."
                f"{suggest(name, self.headers)} Its columns are {listed(self.headers)}."
            )
        return header

    def place(self, row: int, header: str = "") -> str:
        """Where a row or a cell is in the file, for a message."""
        column = f", column {header!r}" if header else ""
        return f"{self.name}, line {self.lines[row]}{column}"

    def text(self, header: str) -> "pd.Series[str]":
        """Trimmed text, and "" for a blank cell."""
        cells = self._cells(header)
        return pd.Series(cells.values.astype(object)[cells.codes], name=header, dtype=str)

    def labels(self, header: str) -> tuple[Integers, list[str]]:
        """Each row's place among the column's distinct texts, and those texts."""
        cells = self._cells(header)
        codes, texts = pd.factorize(cells.values.astype(object))
        return codes.astype(np.int32)[cells.codes], texts.tolist()

    def sample(self, header: str) -> list[str]:
        """A few hundred filled cells, spread from the first row to the last."""
        sample = self._cells(header).sample()
        texts: list[str] = sample.values[sample.codes].tolist()
        return texts

    def blank(self, header: str) -> Mask:
        """Whether each row's cell in this column is empty."""
        return ~self._cells(header).filled()

    def kind(self, header: str) -> Kind:
        """What most cells hold: "number", "datetime", "date", "time", "text" or "empty"."""
        return sample_kind(self._cells(header))

    def numbers(self, header: str, strict: bool = True) -> Floats:
        """Finite numbers. A blank or unreadable cell is an error if `strict`, and NaN if not."""
        cells = self._cells(header)
        numbers = self._conventions.numbers(header, cells)[cells.codes]
        if strict:
            mark = self.options.decimal
            wanted = f"a number with a decimal {MARK_NAMES[mark]}" if mark else "a number"
            self._refuse_any(header, np.isnan(numbers), wanted)
        self.count_unread(header, np.isnan(numbers), "a number")
        return numbers

    def degrees(self, header: str) -> Floats:
        """Numbers under a thousand, in which any mark is a decimal mark. NaN if unreadable."""
        cells = self._cells(header)
        readings = read_numbers(cells)
        is_comma = np.isnan(readings.point) | (np.abs(readings.comma) < np.abs(readings.point))
        degrees: Floats = np.where(is_comma, readings.comma, readings.point)[cells.codes]
        self.count_unread(header, np.isnan(degrees), "a number")
        return degrees

    def times(
        self,
        header: str,
        time_header: str | None = None,
        strict: bool = False,
        *,
        not_before: "pd.Series[pd.Timestamp] | None" = None,
    ) -> "pd.Series[pd.Timestamp]":
        """Dates with their times, which may stand in `time_header`. NaT where either is unreadable.

        With the option `timezone` they are in that zone; without it they are the clock times as
        written. `not_before`, such as each visit's arrival, decides the hour that clocks repeat.
        With `strict`, a blank or unreadable cell is an error.
        """
        cells = self._cells(header)
        stamps = parse_timestamps(self._dates(header, cells), self._from_1904)
        days = midnights(stamps, self._conventions.date_order(header, cells, stamps))[cells.codes]
        if strict:
            self._refuse_any(header, days == NO_TIME, "a date")
        self.count_unread(header, days == NO_TIME, "a date")
        if is_half_swapped(days, (stamps["form"] == YEAR_FIRST)[cells.codes]):
            raise InputError(f"{self.name}, column {header!r}: {HALF_SWAPPED}")
        if time_header is None:
            self._require_whole_clock(header, stamps["clock"][cells.codes][days != NO_TIME])
            clocks = np.maximum(stamps["clock"], 0)[cells.codes]
            offsets = stamps["offset"][cells.codes]
        else:
            clocks, offsets = self._clocks(time_header)
            clocks[clocks > DAY_US] = NO_TIME
            self._require_whole_clock(time_header, clocks)
            if strict:
                self._refuse_any(time_header, clocks == NO_TIME, "a time of day")
        local = np.where((days == NO_TIME) | (clocks == NO_TIME), NO_TIME, days + clocks)
        return pd.Series(self._place_in_time(header, local, offsets, not_before), name=header)

    def clock(self, header: str, strict: bool = False) -> "pd.Series[pd.Timedelta]":
        """The time since midnight, from 08:30, 8:30 AM, 0830 or a fraction of a day.

        A blank or unreadable cell is an error if `strict`, and NaT if not.
        """
        clocks, _ = self._clocks(header)
        if strict:
            self._refuse_any(header, clocks == NO_TIME, "a time of day")
        return pd.Series(pd.TimedeltaIndex(clocks.view("timedelta64[us]")), name=header)

    def minutes_until(
        self, header: str, start: "pd.Series[pd.Timestamp]", lead: float = 60
    ) -> Floats:
        """Minutes from each row's `start` to the next time that the clock shows this column's time.

        A time up to `lead` minutes before the start is negative, and not the next day's.
        """
        self._require_whole_clock(header, self._clocks(header)[0])
        local = start.dt.tz_localize(None)
        gap = (self.clock(header) - (local - local.dt.normalize())).dt.total_seconds() / 60
        return np.array((gap + lead) % DAY_MINUTES - lead)

    def join(self, parts: list[str], texts: "pd.Series[str]") -> None:
        """Add a column that is made of these others. It is blank where they all are."""
        header = " + ".join(parts)
        is_blank = np.all([self.blank(part) for part in parts], axis=0)
        self._columns[header] = encode(texts.mask(is_blank, "").to_numpy(dtype=object))
        self.parts[header] = parts

    def fill_down(self, header: str, rows: Mask) -> None:
        """Take the cells in these rows, such as blanks, to mean the same as the cell above."""
        text = self._columns[header][int(rows.argmax())]
        above = np.maximum.accumulate(np.where(rows, 0, np.arange(len(self))))
        self._columns[header] = self._columns[header].take(above)
        what = repr(text) if text else "A blank"
        self._note(f"{what} in {header!r} is taken as the same as the cell above.")

    def spell_out(self, header: str, meanings: Mapping[str, str]) -> None:
        """Put its meaning in place of each cell that is one of these codes."""
        texts = [meanings.get(text, text) for text in self.text(header)]
        self._columns[header] = encode(np.array(texts, object))

    def count_unread(self, header: str, rows: Mask, wanted: str) -> None:
        """Record that these rows' cells are not what is `wanted`. Blanks and NA do not count."""
        cells, header = self._cells(header), self.require(header)
        self.unread.pop(header, None)
        if not rows.any():
            return
        texts = pd.Series(cells.values[cells.codes[rows]].astype(object), self.lines[rows])
        texts = texts[~texts.isin([t for t in texts.unique() if len(t) < 8 and is_missing(t)])]
        if len(texts):
            example = str(texts.value_counts(sort=False).idxmax())
            line = int(texts.index[texts == example][0])
            self.unread[header] = Unread(len(texts), wanted, example[:40], line)

    @contextmanager
    def on_trial(self) -> Iterator[None]:
        """A column that is only looked at leaves no note and no count, and stops nothing."""
        notes, unread = list(self.notes), dict(self.unread)
        try:
            with suppress(InputError):
                yield
        finally:
            self.notes[:], self.unread = notes, unread

    def _dates(self, header: str, cells: EncodedColumn) -> Strings:
        if (spelled := spelled_out(cells.values)) is None:
            return cells.values
        texts, how = spelled
        self._note(f"Read the numbers in {header!r} as {how}.")
        return np.array(texts, cells.values.dtype)

    def _require_whole_clock(self, header: str, clocks: Microseconds) -> None:
        if lacks_half_day(clocks):
            raise InputError(f"{self.name}, column {header!r}: {NO_HALF_DAY}")

    def _clocks(self, header: str) -> tuple[Microseconds, NDArray[np.int16]]:
        cells = self._cells(header)
        stamps = parse_timestamps(cells.values)
        clocks, how = times_of_day(cells, stamps)
        if how:
            self._note(f"Read the numbers in {header!r} as times of day, in {how}.")
        self.count_unread(header, (clocks == NO_TIME)[cells.codes], "a time of day")
        return clocks[cells.codes], stamps["offset"][cells.codes]

    def _place_in_time(
        self,
        header: str,
        local: Microseconds,
        offsets: NDArray[np.int16],
        not_before: "pd.Series[pd.Timestamp] | None",
    ) -> pd.DatetimeIndex:
        zone = self.options.timezone
        if zone is None:
            if (offsets != NO_OFFSET).any():
                self._note(
                    f"Times in {header!r} carry a zone, and are taken as the clock times written. "
                    "--timezone converts them to local time."
                )
            return pd.DatetimeIndex(local.view("datetime64[us]"))
        floor = None if not_before is None else microseconds(not_before)
        times, changing = in_zone(local, offsets, zone, floor)
        if changing:
            self._note(f"Times in {header!r} within a clock change may be an hour off: {changing}.")
        return times

    def _cells(self, name: str) -> EncodedColumn:
        return self._columns[self.require(name)]

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _refuse_any(self, header: str, bad: Mask, wanted: str) -> None:
        if not bad.any():
            return
        row = int(bad.argmax())
        value = self._cells(header)[row][:60]
        cause = f"{value!r} is not {wanted}" if value else f"the cell is blank, not {wanted}"
        more = f" ({bad.sum() - 1:,} more in this column)" if bad.sum() > 1 else ""
        raise InputError(f"{self.place(row, header)}: {cause}{more}. Correct it or remove the row.")
