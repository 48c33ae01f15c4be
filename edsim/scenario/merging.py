"""Join two changes of one table, as a three-way merge joins two edits of one file."""

from collections.abc import Callable
from math import isclose
from typing import Any, TypeGuard

UNSCALED = ("shape", "weights")  # of a duration
OUTRIGHT = (
    *("share", "next", "to", "at", "priority", "lists", "count", "rooms", "ambulances", "bays"),
    "effective",
)
"""Keys whose values are whole, or must add up, so that no ratio can be carried to them."""

Path = tuple[str, ...]


def merged(
    base: Any,
    ours: Any,
    theirs: Any,
    default: Callable[[Path], Any] = lambda _: None,
    path: Path = (),
) -> Any:
    """`ours` with the changes that lead from `base` to `theirs`. None stands for no value.

    If both change a quantity, both factors apply. A key that either removes is gone, and in any
    other conflict ours wins. `default` gives the number that a missing key stands for.
    """
    if theirs == base:
        return ours
    if ours == base:
        return theirs
    if base is None and _is_number(ours):
        base = default(path)
    if base is None:
        return ours
    if ours is None or theirs is None:
        return None
    tables = all(isinstance(each, dict) for each in (base, ours, theirs))
    if path and path[-1] in OUTRIGHT and len(path) != 2:  # the second part of a path is a name
        return ours
    if tables and _are_of_one_form(path, base, ours, theirs):
        each = {
            key: merged(base.get(key), ours.get(key), theirs.get(key), default, (*path, key))
            for key in ours | theirs
        }
        return {key: value for key, value in each.items() if value is not None}
    before, after = size_of(base), size_of(theirs)
    return times(ours, after / before) if before and after is not None else ours


def _are_of_one_form(path: Path, *tables: dict[str, Any]) -> bool:
    """Durations of unlike distributions, and weeks of unlike periods, do not join key by key."""
    if path and path[-1] in ("per_hour", "speed"):
        return len({frozenset(table) for table in tables}) == 1
    return len({str(table.get("distribution")) for table in tables}) == 1


def size_of(value: Any) -> float | None:
    """One figure that scales with a number, a duration or a week, so that two give a ratio."""
    if _is_number(value):
        return float(value)
    if isinstance(value, dict):
        if "mean" in value:
            return size_of(value["mean"])
        value = [each for key, each in value.items() if key not in UNSCALED]
    if type(value) is not list:
        return None
    sizes = [size for size in map(size_of, value) if size is not None]
    return sum(sizes) / len(sizes) if sizes else None


def times(value: Any, factor: float) -> Any:
    """A number, a duration or a week, multiplied. A duration keeps its shape."""
    if isinstance(value, dict):
        return {k: each if k in UNSCALED else times(each, factor) for k, each in value.items()}
    if isinstance(value, list):
        return [times(each, factor) for each in value]
    if not _is_number(value):
        return value
    product = round(value * factor, 12)
    return int(product) if product == int(product) else product  # a count must stay whole


def are_alike(one: Any, other: Any) -> bool:
    """Whether two tables or values are equal but for rounding."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(are_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(are_alike, one, other))
    return isclose(one, other) if _is_number(one) and _is_number(other) else bool(one == other)


def _is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)
