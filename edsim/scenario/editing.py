"""Change values in a scenario's text, keeping its comments and layout."""

import tomllib
from collections.abc import Mapping
from typing import Any

import tomlkit

from edsim.errors import InputError
from edsim.scenario.inline import pairs


def edited(text: str, changes: Mapping[str, Any], source: str) -> str:
    # Without a final line break, tomlkit would write a new key on the end of the last line.
    document = tomlkit.parse(text.removesuffix("\n") + "\n")
    for key, value in changes.items():
        _assign(document, key, value, source)
    return document.as_string()


def rewritten(text: str, changes: Mapping[str, Any], source: str) -> str:
    """As `edited`, many times sooner, for a text that nobody will read: it has no comments."""
    table = tomllib.loads(text)
    for key, value in changes.items():
        _assign(table, key, value, source)
    return "\n".join(pairs(table))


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
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise ValueError(f"'{part}' is looked for in a single value")
    if not (part.isdecimal() and 1 <= int(part) <= len(holder)):
        raise ValueError(f"the list's entries count from 1 to {len(holder)}")
    return int(part) - 1


def value_at(table: Any, key: str) -> Any:
    """None if there is no such key."""
    try:
        for part in key_parts(key):
            table = table[_place(table, part)]
    except (LookupError, ValueError):
        return None
    return table


def _assign(document: dict[str, Any], key: str, value: Any, source: str) -> None:
    try:
        *parents, last = key_parts(key)
        holder: Any = document
        for part in parents:
            if isinstance(holder, dict) and part not in holder:
                holder[part] = {} if holder is document else tomlkit.inline_table()
            holder = holder[_place(holder, part)]
        place = _place(holder, last)
        if value is None:
            del holder[place]
        else:
            holder[place] = _inline(value)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{source}: {key}: Cannot change this ({error}). "
            "Name a key as in 'units.MIU.rooms', and give it a number, text, list or dict."
        ) from None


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
