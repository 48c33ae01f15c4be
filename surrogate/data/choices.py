"""Inputs that take one of a list of values. An array holds such a choice as its position."""

from collections.abc import Sequence
from typing import Any, TypeAlias

Choice: TypeAlias = str | bool | int | float


def spelt(value: Any) -> str:
    """A value as a problem file would have it, without quotes."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def position(choices: Sequence[Choice], value: Any) -> int | None:
    """Where `value` stands among the choices, if anywhere. It may be given as text, in any case."""
    texts, text = [spelt(choice) for choice in choices], spelt(value)
    for same in (str.strip, lambda each: each.strip().casefold(), _as_number):
        found = [n for n, each in enumerate(texts) if same(each) == same(text)]
        if len(found) == 1:
            return found[0]
    return None


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("nan")
