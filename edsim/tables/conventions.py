"""The conventions that a file does not state, such as its decimal mark and its order of dates.

A column's own values decide, then the table's other columns. What is still open is the user's
to say, with a flag that the error names.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from edsim.errors import InputError
from edsim.tables.dates import ORDERS, contradicted, disputed, needs_order, possible_orders
from edsim.tables.grid import EncodedColumn, Mask
from edsim.tables.kinds import sample_kind
from edsim.tables.names import suggest
from edsim.tables.numbers import Floats, NumberReadings, marks_shown, read_numbers
from edsim.tables.timestamps import Timestamps, parse_timestamps

MARK_NAMES = {".": "point", ",": "comma"}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each option is the command line's flag of the same name. None lets the file decide.

    `encoding` is a code page such as "cp1250", and `sheet` a worksheet's name or number.
    `decimal` is "." or ",", `date_order` is "dmy", "mdy" or "ymd", and `timezone` is named like
    "Europe/Rome".
    """

    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is '.' or ',', not {self.decimal!r}.")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order is dmy, mdy or ymd, not {self.date_order!r}.")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.timezone is not None:
            _check_timezone(self.timezone)

    @property
    def flags(self) -> list[str]:
        """Those that are set, as on the command line."""
        given = [(name.replace("_", "-"), value) for name, value in vars(self).items() if value]
        return [part for name, value in given for part in (f"--{name}", value)]


def _check_encoding(name: str) -> None:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {name!r} is unknown. Usual ones are utf-8, utf-16 and cp1252."
        ) from None


def _check_timezone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        raise InputError(
            f"--timezone {name!r} is unknown.{hint} Zones are named like Europe/Rome."
        ) from None


@dataclass
class Conventions:
    columns: list[EncodedColumn]
    options: ReadOptions
    separator: str
    place: Callable[[int, str], str]  # names a row and a header in a message
    note: Callable[[str], None]

    def numbers(self, header: str, cells: EncodedColumn) -> Floats:
        """The number that each of the column's values means, or NaN."""
        readings = read_numbers(cells)
        if self.options.decimal:
            return readings.point if self.options.decimal == "." else readings.comma
        marks = readings.marks_shown()
        if not readings.ambiguous().any():
            if len(marks) > 1:
                self.note(f"Column {header!r} has both decimal points and decimal commas.")
            return readings.preferring(".")
        if not marks and (marks := self._marks_of_all_numbers) == {","}:
            self.note(f"Read {header!r} with a decimal comma, like other columns (--decimal ,).")
        if len(marks) == 1:
            return readings.preferring(*marks)
        return readings.preferring(self._customary_mark(header, cells, readings))

    @cached_property
    def _marks_of_all_numbers(self) -> set[str]:
        return marks_shown(self.columns)

    def _customary_mark(self, header: str, cells: EncodedColumn, readings: NumberReadings) -> str:
        """With no evidence, go by custom: semicolons come with decimal commas, and no others."""
        row = cells.first_row(readings.ambiguous())
        mark = "," if self.separator == ";" else "."
        # In a workbook, text among true numbers is what the spreadsheet itself could not read.
        is_decimal = mark in cells[row] and not cells.native.any()
        has_whole_numbers = (readings.point == readings.comma).any()
        is_thousands = self.separator == "," and has_whole_numbers
        if readings.marks_shown() or not (is_decimal or is_thousands):
            code = cells.codes[row]
            raise self._error(
                header,
                cells,
                row,
                f"is {readings.point[code]:g} with a decimal point and {readings.comma[code]:g} "
                "with a decimal comma. Give --decimal . or --decimal , to say which.",
            )
        if not (is_decimal and self.separator == ","):
            self.note(f"Read {header!r} with a decimal {MARK_NAMES[mark]} (--decimal {mark}).")
        return mark

    def date_order(self, header: str, cells: EncodedColumn, stamps: Timestamps) -> str:
        given = self.options.date_order
        if not needs_order(stamps).any():
            return "ymd"
        if given:
            if (wrong := contradicted(stamps, given)).any():
                cause = f"is not {_ORDER_NAMES[given]}. Change --date-order, or leave it out."
                raise self._error(header, cells, cells.first_row(wrong), cause)
            return given
        orders = own = possible_orders(stamps)
        if len(own) > 1:
            orders = [order for order in self._orders_of_all_dates if order in own] or own
        if orders[:2] == ["dmy", "mdy"] and stamps["dotted"][needs_order(stamps)].all():
            orders = ["dmy"]  # full stops do not go with the month first
        doubtful = disputed(stamps, orders or ORDERS[:2])
        if doubtful.any():
            raise self._unknown_order(header, cells, doubtful, orders)
        order = (orders or ORDERS)[0]
        self.note(f"Read dates as {_ORDER_NAMES[order]} (--date-order {order}).")
        return order

    @cached_property
    def _orders_of_all_dates(self) -> list[str]:
        dated = (cells for cells in self.columns if sample_kind(cells) in ("date", "datetime"))
        columns = (parse_timestamps(cells.values) for cells in dated)
        undecided = [stamps[needs_order(stamps)] for stamps in columns]
        return possible_orders(np.concatenate(undecided)) if undecided else []

    def _unknown_order(
        self, header: str, cells: EncodedColumn, doubtful: Mask, orders: list[str]
    ) -> InputError:
        if orders:
            cause = "could be " + " or ".join(_ORDER_NAMES[order] for order in orders)
        else:
            cause = "is among dates of which some are day first and some month first"
        flags = " or ".join(f"--date-order {order}" for order in orders or ORDERS[:2])
        return self._error(header, cells, cells.first_row(doubtful), f"{cause}. Give {flags}.")

    def _error(self, header: str, cells: EncodedColumn, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row, header)}: {cells[row]!r} {cause}")
