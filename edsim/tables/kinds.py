"""What kind of thing a cell or a column holds."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal

from edsim.tables.grid import EncodedColumn
from edsim.tables.names import normalise
from edsim.tables.numbers import to_number
from edsim.tables.timestamps import match_timestamp

Kind = Literal["number", "datetime", "date", "time", "text", "empty"]

_MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "?", "<na>", "<null>", "\\n"}


def is_missing(text: str) -> bool:
    """Whether the text is blank, or a mark such as NA that stands for a blank."""
    return normalise(text) in _MISSING


def cell_kind(text: str) -> Kind:
    if not text:
        return "empty"
    if not math.isnan(to_number(text)):
        return "number"
    match = match_timestamp(text)
    if match is None:
        return "text"
    if not {"year", "last"} & match.re.groupindex.keys():
        return "time"
    return "datetime" if match["hour"] else "date"


def column_kind(texts: Iterable[str], share: float = 0.8) -> Kind:
    """The kind of at least this share of the cells, blanks and marks such as NA aside."""
    filled = [text for text in texts if text]
    if _are_dotted_times(filled):
        return "time"
    kinds = Counter(cell_kind(text) for text in filled if not is_missing(text))
    if not kinds:
        return "text" if filled else "empty"
    if kinds["datetime"]:  # spreadsheets drop the time at midnight
        kinds["datetime"] += kinds.pop("date", 0)
    [(kind, count)] = kinds.most_common(1)
    return kind if count >= share * kinds.total() else "text"


def sample_kind(cells: EncodedColumn) -> Kind:
    sample = cells.sample()
    return column_kind(sample.values[sample.codes].tolist())


def _are_dotted_times(texts: list[str]) -> bool:
    """08.30.00 has the shape of a date, but its middle is no month."""
    return all(re.fullmatch(r"[012]?\d\.[0-5]\d\.[0-5]\d", text) for text in texts) and any(
        not 1 <= int(text.split(".")[1]) <= 12 for text in texts
    )
