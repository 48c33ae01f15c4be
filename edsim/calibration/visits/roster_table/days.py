"""Days as people write them: "Mon to Fri", "Sat & Sun", "Tues", "weekends", or a date."""

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from edsim.tables.dates import ORDERS, midnights
from edsim.tables.names import normalise, words
from edsim.tables.timestamps import NO_TIME, month_number, parse_timestamps
from edsim.time_units import DAY_US

Days = tuple[int, ...]  # Monday is 0
EVERY_DAY: Days = tuple(range(7))

# The languages in which the reader knows the months.
_WEEKS = [
    week.split()
    for week in (
        "mondays tuesdays wednesdays thursdays fridays saturdays sundays",
        "lunedi martedi mercoledi giovedi venerdi sabato domenica",
        "lunes martes miercoles jueves viernes sabado domingo",
        "segunda terca quarta quinta sexta sabado domingo",
        "lundi mardi mercredi jeudi vendredi samedi dimanche",
        "montag dienstag mittwoch donnerstag freitag samstag sonntag",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    )
]
_GROUPS: dict[str, Days] = {
    r"week ?days?|work(?:ing)? ?days?|weeknights?|w/d|wkdays?": EVERY_DAY[:5],
    r"week[ -]?ends?|w/e|wke?nds?": EVERY_DAY[5:],
    r"daily|nightly|every ?(?:day|night)": EVERY_DAY,
    r"all (?:week|days)|(?:7|seven) (?:days|nights)(?: a week)?|^all$": EVERY_DAY,
    r"(?:bank |public )?hol(?:iday)?s?|b/?h|ph": (),  # a week of the model has none
}
_GROUP = "|".join(_GROUPS)
_TOKEN = re.compile(rf"(?i)(?<![^\W\d_])(?:{_GROUP}|[^\W\d_]+)(?![^\W\d_])")
_RANGE = re.compile(r"(?i)\.?\s*(?:[-\u2010-\u2015]|to|thru|through|till?|until|bis|au?|al|à)\s*")
_EXCEPT = re.compile(r"\b(?:except|excl\w*|not|no|but)\b", re.IGNORECASE)
_LINK = re.compile(
    r"(?i)\b(?:to|thru|through|till?|until|bis|au?|al|à|and|et|und|y|e|en|or|on|only|every|from"
    rf"|incl?\w*|s)\b|{_EXCEPT.pattern}"
)


class When(NamedTuple):
    """`days` is None if the text names none. `date` tells one week's Monday from another's."""

    days: Days | None = None
    date: str = ""
    rest: str = ""  # what else the text says


def read_days(text: str) -> When:
    """In English, where a name of one or two letters counts only in a text of nothing but days."""
    if (found := _scan(text, _WEEKS[0], 1)).days is not None and not found.rest:
        return found
    found = _scan(text, _WEEKS[0], 3)
    return When(rest=text.strip()) if found.days is None else found


def days_in(text: str) -> Days | None:
    """The days that a name or a remark mentions. Two letters, such as "Mi" for middle, are none."""
    return read_days(text).days if len(text) > 2 else None


def read_all_days(texts: Iterable[str]) -> dict[str, When]:
    """In the language that reads most of them: "Di" is Tuesday in Germany, and Sunday in France."""
    texts = list(dict.fromkeys(texts))
    readings = [
        {t: when for t in texts if (when := _scan(t, week, 1)).days is not None and not when.rest}
        for week in _WEEKS
    ]
    best = max(readings, key=len)
    if len({day for when in best.values() for day in when.days or ()}) < 2:
        best = {}  # one word alone may be anything, as "Sam" is
    return {t: best.get(t) or (read_days(t) if len(t) > 2 else When(rest=t)) for t in texts}


def _scan(text: str, week: list[str], shortest: int) -> When:
    named = [
        (m, some)
        for m in _TOKEN.finditer(text)
        if (some := _days(m[0], week, shortest)) is not None
    ]
    if not named or (len(named) == 1 and len(named[0][0][0]) == 1):  # "M" may be a morning
        return When()
    days: set[int] = set()
    rest, end, last, is_taken_away = "", 0, 0, False
    for match, own in named:
        between = text[end : match.start()]
        if end and own and _RANGE.fullmatch(between):
            own = tuple((last + step) % 7 for step in range((own[-1] - last) % 7 + 1))
        if _EXCEPT.search(between):
            days, is_taken_away = days or set(EVERY_DAY), True
        days = days - set(own) if is_taken_away else days | set(own)
        rest, end, last = f"{rest} {between}", match.end(), own[-1] if own else last
    rest = " ".join(re.findall(r"[^\W_]+", _LINK.sub(" ", f"{rest} {text[end:]}")))
    if len(days) == 1 and rest and all(map(_is_of_a_date, words(rest))):
        return When(tuple(days), rest)
    return When(tuple(sorted(days)), rest=rest)


def _days(word: str, week: list[str], shortest: int) -> Days | None:
    for pattern, days in _GROUPS.items():
        if re.fullmatch(pattern, word, re.IGNORECASE):
            return days
    start = normalise(word).replace("weds", "wed")
    found = tuple(day for day, name in enumerate(week) if _shortens(start, name))
    return found if len(found) == 1 and len(start) >= shortest else None


def _shortens(word: str, name: str) -> bool:
    return name.startswith(word) and (len(word) <= len("thurs") or len(word) >= len(name) - 1)


def _is_of_a_date(word: str) -> bool:
    is_month = len(word) > 2 and month_number(word) is not None
    return word.isdigit() or is_month or word in ("st", "nd", "rd", "th", "week", "wk")


def numbers_of_days(texts: Iterable[str]) -> set[int]:
    """The days in such texts as "6" and "1-5". None, if any text is of another kind."""
    found: set[int] = set()
    for text in texts:
        if not re.fullmatch(r"[0-7](?:\s*[-,;&/ ]\s*[0-7])*", text):
            return set()
        for first, last in re.findall(r"(\d)(?:\s*-\s*(\d))?", text):
            found |= {int(first), *range(int(first), int(last or first) + 1)}
    return found


def with_day_names(text: str, monday: int) -> str:
    return re.sub(r"\d", lambda digit: _WEEKS[0][(int(digit[0]) - monday) % 7][:3], text)


def read_dates(texts: Sequence[str]) -> dict[str, np.datetime64]:
    """Those texts that are dates. A roster's follow each other, which shows day from month."""
    if not (distinct := list(dict.fromkeys(texts))):
        return {}
    stamps = parse_timestamps(np.array(distinct, StringDType()))

    def scatter(starts: np.typing.NDArray[np.int64]) -> tuple[int, int]:
        known = starts[starts != NO_TIME]
        return -len(known), int(np.ptp(known)) if len(known) else 0

    starts = min((midnights(stamps, order) for order in ORDERS), key=scatter).tolist()
    pairs = zip(distinct, starts, strict=True)
    return {text: np.datetime64(start // DAY_US, "D") for text, start in pairs if start != NO_TIME}


def on_date(date: np.datetime64) -> When:
    return When((datetime.date.fromisoformat(str(date)).weekday(),), str(date))


def weeks_among(headers: Sequence[str]) -> dict[str, When]:
    """Seven headers in a row that begin the days' names in order, as M, T, W, T, F, S, S do."""
    firsts = [words(header)[:1] or ["?"] for header in headers]
    found: dict[str, When] = {}
    for at in range(len(headers) - 6):
        for week, begin in ((week, begin) for week in _WEEKS for begin in range(7)):
            days = [(begin + step) % 7 for step in range(7)]
            fits = (week[day].startswith(firsts[at + n][0]) for n, day in enumerate(days))
            own = headers[at : at + 7]
            is_bare = all(all(map(_is_of_a_date, words(header)[1:])) for header in own)
            if headers[at] not in found and all(fits) and is_bare:
                number = str(len(found) // 7) if found else ""
                found |= {h: When((day,), number) for h, day in zip(own, days, strict=True)}
    return found
