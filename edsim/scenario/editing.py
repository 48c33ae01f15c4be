"""Change values at dotted keys: in a scenario's text, keeping its comments, or in its table."""

import json
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from copy import deepcopy
from datetime import date, time
from typing import Any

import tomlkit

from edsim.errors import InputError

Table = dict[str, Any]  # as `tomllib` reads it
_BARE = re.compile(r"[\w-]+", re.A)


def edited(text: str, changes: Mapping[str, Any], source: str) -> str:
    # Without a final line break, tomlkit would write a new key on the end of the last line.
    """A scenario's text with the changes made. A value of None removes its key."""
    document = tomlkit.parse(text.removesuffix("\n") + "\n")
    for key, value in changes.items():
        _assign(document, key, value, source, _inline)
    return document.as_string()


def applied(table: Mapping[str, Any], changes: Mapping[str, Any], source: str) -> Table:
    """A changed copy of a table. This is many times quicker than `edited`."""
    copy = deepcopy(dict(table))
    for key, value in changes.items():
        _assign(copy, key, value, source, _plain)
    return copy


def differences(
    table: Mapping[str, Any], other: Mapping[str, Any], depth: int = 100
) -> dict[str, Any]:
    """The changes that turn one table into the other, with keys of at most `depth` parts."""
    changes: dict[str, Any] = {dotted([key]): None for key in table if key not in other}
    for key, value in other.items():
        old, place = table.get(key), dotted([key])
        if depth > 1 and _keeps_order(old, value):
            inner = differences(table[key], value, depth - 1)
            changes |= {f"{place}.{part}": each for part, each in inner.items()}
        elif repr(old) != repr(value):  # order counts, as a class begins with its first step
            changes[place] = value
    return changes


def _keeps_order(old: Any, new: Any) -> bool:
    """Whether both are tables, and adding the new keys at the end gives the new one's order."""
    is_table = isinstance(old, dict) and isinstance(new, dict)
    return is_table and [key for key in old | new if key in new] == list(new)


def dotted(path: Iterable[str]) -> str:
    return ".".join(p if _BARE.fullmatch(p) else json.dumps(p, ensure_ascii=False) for p in path)


def unused(name: str, taken: Collection[str]) -> str:
    """That name if it is not taken, or else the same with the first free number."""
    names = [name, *(f"{name}_{number}" for number in range(2, len(taken) + 2))]
    return next(each for each in names if each not in taken)


def key_parts(key: str) -> list[str]:
    """Split a dotted key as TOML does, so that a part may be quoted."""
    parts, nested = [], tomllib.loads(f"{key} = false")
    while isinstance(nested, dict):
        ((part, nested),) = nested.items()
        parts.append(part)
    if nested is not False:
        raise ValueError("it is more than a key")
    return parts


def _place(holder: Any, part: str) -> str | int:
    """The key of a table or the index of a list that one part of a dotted key stands for."""
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise ValueError(f"'{part}' is looked for in a single value")
    if not (part.isdecimal() and 1 <= int(part) <= len(holder)):
        raise ValueError(f"the list's entries count from 1 to {len(holder)}")
    return int(part) - 1


def value_at(table: Any, key: str) -> Any:
    """The value at a dotted key, or None if there is no such key."""
    try:
        for part in key_parts(key):
            table = table[_place(table, part)]
    except (LookupError, ValueError):
        return None
    return table


def _assign(document: Table, key: str, value: Any, source: str, item: Callable[[Any], Any]) -> None:
    try:
        *parents, last = key_parts(key)
        holder: Any = document
        for part in parents:
            if isinstance(holder, dict) and part not in holder:
                holder[part] = {} if holder is document else item({})
            holder = holder[_place(holder, part)]
        place = _place(holder, last)
        if value is None:
            del holder[place]
        else:
            holder[place] = item(value)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{source}: {key}: Cannot change this ({error}). "
            "Name a key as in 'units.MIU.rooms', and give it a number, text, list or dict."
        ) from None


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if not isinstance(value, str | int | float | date | time):
        raise TypeError(f"a scenario cannot hold {value!r}")
    return value


def _inline(value: Any) -> Any:
    """Tables are written inline, which is valid wherever the key stands."""
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list | tuple):
        items = tomlkit.array()
        items.extend(_inline(item) for item in value)
        return items
    return _inline(value.tolist()) if hasattr(value, "tolist") else value


def first_difference(one: Any, other: Any) -> str:
    """The dotted key at which two nested dicts first differ, in value or order; "" if nowhere."""
    if not (isinstance(one, dict) and isinstance(other, dict)):
        return "" if one == other else "."
    for key in {**one, **other}:
        if key not in one or key not in other:
            return str(key)
        if inner := first_difference(one[key], other[key]):
            return f"{key}.{inner}".rstrip(".")
    return "" if list(one) == list(other) else "."
