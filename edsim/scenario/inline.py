"""TOML with each value on one line: quick to write, and with room for a remark beside it."""

from collections.abc import Iterator, Mapping
from typing import Any

import tomlkit


def key(name: str) -> str:
    return tomlkit.key(name).as_string()


def inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    if type(value) in (int, float):
        return repr(value)
    return str(tomlkit.item(value).as_string())


def pairs(table: Mapping[str, Any]) -> Iterator[str]:
    return (f"{key(name)} = {inline(value)}" for name, value in table.items())
