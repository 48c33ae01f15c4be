"""Values that vary over the 168 hours of the week, and the periods that name them."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, PlainValidator

from edsim.scenario.schema import MistakeError, checker
from edsim.time_units import WEEK_HOURS

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
OTHER = "other"

_HOURS = re.compile(r"(?:^|\s)(\d{1,2})(?::00)?-(\d{1,2})(?::00)?$")
_DAY_NUMBERS = {name.lower(): n for names in (DAYS, DAY_NAMES) for n, name in enumerate(names)}


def days_of(text: str) -> list[int]:
    """Day numbers, Monday being 0, from "sun", "mon-fri" or "mon,wed,fri-sun"."""
    days: list[int] = []
    for part in tidy(text).split(","):
        first, last = part.split("-", 1) if "-" in part else (part, part)
        if first not in _DAY_NUMBERS or last not in _DAY_NUMBERS:
            raise ValueError(
                f"Cannot read '{text}'. Write days like 'sun', 'mon-fri' or 'mon,wed', and whole "
                "hours, where they apply, like '8-20' or 'mon-fri 8-20'."
            )
        start, end = _DAY_NUMBERS[first], _DAY_NUMBERS[last]
        days += [(start + step) % 7 for step in range((end - start) % 7 + 1)]
    return list(dict.fromkeys(days))


def hours_of(period: str) -> list[int]:
    """The hours of the week in "8-20", "sat,sun" or "mon-fri 20-8", which runs past midnight."""
    text, start, length = tidy(period), 0, 24
    if match := _HOURS.search(text):
        start, end = int(match[1]), int(match[2])
        if start > 23 or end > 24 or start == end:
            raise ValueError(f"'{period}' needs two different hours from 0 to 24, like '8-20'.")
        text, length = text[: match.start()] or "mon-sun", (end - start) % 24 or 24
    return [
        (24 * day + start + hour) % WEEK_HOURS for day in days_of(text) for hour in range(length)
    ]


def periods_of(hours: Collection[int]) -> list[str]:
    """Those hours of the week, written as periods that `hours_of` reads."""
    days_with: dict[str, list[int]] = {}
    for day in range(7):
        for first, last in _runs([hour for hour in range(24) if 24 * day + hour in hours]):
            days_with.setdefault(f"{first}-{last + 1}", []).append(day)
    periods = []
    for span, days in days_with.items():
        names = [DAYS[a] if a == b else f"{DAYS[a]}-{DAYS[b]}" for a, b in _runs(days)]
        periods.append(f"{','.join(names)} {span}")
    return periods


def _runs(numbers: list[int]) -> Iterator[tuple[int, int]]:
    """The first and the last of each run of consecutive numbers."""
    firsts = [n for n in numbers if n - 1 not in numbers]
    return zip(firsts, [n for n in numbers if n + 1 not in numbers], strict=True)


def hour_name(hour: int) -> str:
    return f"{DAY_NAMES[hour // 24]} {hour % 24:02d}:00"


def tidy(text: str) -> str:
    return re.sub(r" ?([-,]) ?", r"\1", " ".join(text.lower().replace("\u2013", "-").split()))


def _checked(parse: Callable[[str], list[int]]) -> AfterValidator:
    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


Days = Annotated[str, _checked(days_of)]
Period = Annotated[str, _checked(hours_of)]


def weekly(number: Any) -> PlainValidator:
    """Reads a value for each hour of the week into a tuple of 168, each a valid `number`.

    It is written as one number, a list (24 hours from midnight, or 168 from Monday), or a table
    from periods to either of those, in which `other` stands for the hours not named.
    """
    checked = checker(number)

    def spread(key: str, value: Any) -> list[Any]:
        if not isinstance(value, list):
            return [checked(key, value)] * WEEK_HOURS
        if len(value) not in (24, WEEK_HOURS):
            raise MistakeError(
                key, f"This list has {len(value)} values. Give 24 (from midnight) or 168."
            )
        values = [checked(f"{key}[{place}]", item) for place, item in enumerate(value, 1)]
        return values * (WEEK_HOURS // len(values))

    def read(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, dict):
            return tuple(spread("", value))
        week = spread(OTHER, value[OTHER]) if OTHER in value else [None] * WEEK_HOURS
        named = np.zeros(WEEK_HOURS, dtype=bool)
        for period in [key for key in value if key != OTHER]:
            values = spread(period, value[period])
            for hour in hours_of(period):
                if named[hour]:
                    raise MistakeError(period, f"{hour_name(hour)} is named twice. Name it once.")
                week[hour], named[hour] = values[hour], True
        if None in week:
            raise ValueError(
                f"No period covers {hour_name(week.index(None))}. Add one, or add `other = 0`."
            )
        return tuple(week)

    return PlainValidator(read)
