"""Comparing headers and other names as people would, and listing them in messages."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
# Accents, and the optional points of Hebrew and Arabic. In other scripts a mark is part of a word.
_ACCENT = re.compile("[\u0300-\u036f\u0591-\u05bd\u05c1\u05c2\u064b-\u0655]")
_WORD = re.compile(r"[^\s\d]+|\d+")


def _without_accents(name: str) -> str:
    return _ACCENT.sub("", unicodedata.normalize("NFKD", name))


def spaced(name: str) -> str:
    """The name with a space for all but letters, their marks and digits. `\\w` misses the marks."""
    return "".join(c if c.isalnum() or unicodedata.category(c)[0] == "M" else " " for c in name)


def normalise(name: str) -> str:
    """The name without case, accents, spaces, full stops, underscores and hyphens."""
    return re.sub(r"[\s._\-\u2010-\u2015]+|[:*]+\s*$", "", _without_accents(name).casefold())


def words(name: str) -> list[str]:
    """The lower-case words of a name: `EDArrival_time2` has ed, arrival, time and 2."""
    return _WORD.findall(spaced(_CAMEL_HUMP.sub(" ", _without_accents(name))).casefold())


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence, after a space, that offers the nearest known name. Empty if none is near."""
    by_key = {normalise(candidate): candidate for candidate in known}
    key = normalise(name)
    near = get_close_matches(key, by_key, n=1) or [k for k in by_key if key and key in k]
    return f" Did you mean {by_key[near[0]]!r}?" if near else ""


def listed(names: Iterable[str], most: int = 30) -> str:
    """The names for a message, quoted, and cut short if they are many."""
    quoted = [repr(name) for name in names]
    more = len(quoted) - most
    return ", ".join(quoted[:most]) + (f" and {more} more" if more > 0 else "")


def on_lines(lines: Sequence[int], most: int = 10) -> str:
    """Such as "lines 2, 3 and 40 more"."""
    more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
    return f"{'lines' if len(lines) > 1 else 'line'} {', '.join(map(str, lines[:most]))}{more}"
