"""Keeping text in a CSV file from being run as a formula, and undoing that on reading."""

import re

_RISKY = re.compile(r"[\s']*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep the zeros of 007


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would calculate."""
    return "'" + text if _RISKY.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    if text.startswith("'") and _RISKY.match(text, 1):
        return text[1:].strip()
    quoted = _QUOTED_FORMULA.fullmatch(text)
    return quoted[1].strip() if quoted else text
