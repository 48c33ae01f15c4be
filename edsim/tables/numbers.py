"""Numbers as people write them: either decimal mark, thousands, signs, per cents and money."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edsim.tables.grid import EncodedColumn, Mask

Floats = NDArray[np.float64]

_PLAIN = re.compile(r"-?(?:\d{1,300}|\d+\.(?:\d\d?|\d{4,}))")
_FORMATTED = re.compile(
    r"(?P<open>\()?(?P<sign>[+-]?)\s?[$€£¥]?\s?(?P<inner>-?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    r"(?P<power>[eE][+-]?\d+)?\s?(?P<unit>[%$€£-]?)(?(open)\))"
)
_DIGITS = {
    decimal: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<mark>[{thousands}' ])(?:\d{{2,3}}(?P=mark))*\d{{3}})"
        rf"(?:[{decimal}]\d*)?"
    )
    for decimal, thousands in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")


@dataclass(frozen=True)
class NumberReadings:
    """A column's values with a decimal point and with a decimal comma; NaN where unreadable."""

    point: Floats
    comma: Floats

    def marks_shown(self) -> set[str]:
        """The decimal marks without which some value would not be a number."""
        point, comma = np.isfinite(self.point), np.isfinite(self.comma)
        shown = {".": point & ~comma, ",": comma & ~point}
        return {mark for mark, values in shown.items() if values.any()}

    def ambiguous(self) -> Mask:
        """Values such as 1,234, which are one number or another."""
        mask: Mask = np.isfinite(self.point + self.comma) & (self.point != self.comma)
        return mask

    def preferring(self, mark: str) -> Floats:
        first, second = (self.point, self.comma) if mark == "." else (self.comma, self.point)
        return np.where(np.isnan(first), second, first)


def read_numbers(cells: EncodedColumn) -> NumberReadings:
    pairs = map(_read_both_ways, cells.values)
    both = np.fromiter(pairs, np.dtype((np.float64, 2)), len(cells.values))
    both[~np.isfinite(both)] = np.nan
    point, comma = both.T
    return NumberReadings(point, np.where(cells.native, point, comma))


def marks_shown(columns: Iterable[EncodedColumn]) -> set[str]:
    """The decimal marks in a sample of those columns that are mostly numbers."""
    samples = (read_numbers(column.sample()) for column in columns)
    numeric = (s for s in samples if 2 * np.isfinite(s.preferring(".")).sum() > len(s.point))
    return {mark for sample in numeric for mark in sample.marks_shown()}


def to_number(text: str) -> float:
    """One value out of context, with a decimal point if that makes sense. NaN if no number."""
    point, comma = _read_both_ways(text)
    return comma if math.isnan(point) else point


def _read_both_ways(text: str) -> tuple[float, float]:
    if _PLAIN.fullmatch(text):
        value = float(text)
        return value, math.nan if "." in text else value
    plain = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    parts = _FORMATTED.fullmatch(plain.removeprefix("'"))
    if parts is None or not parts["digits"].strip(".,' "):
        return math.nan, math.nan
    return _read(parts, "."), _read(parts, ",")


def _read(parts: re.Match[str], decimal: str) -> float:
    digits = _DIGITS[decimal].fullmatch(parts["digits"])
    if digits is None:
        return math.nan
    bare = digits[0].replace(digits["mark"] or " ", "").replace(decimal, ".")
    value = float(bare + (parts["power"] or ""))
    if parts["unit"] == "%":
        value /= 100
    return -value if parts["open"] or "-" in parts.group("sign", "inner", "unit") else value
