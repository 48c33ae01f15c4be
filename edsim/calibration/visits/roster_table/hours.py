"""Hours as people write them: "08:00-20:00", "0800 to 2000", "5pm-9am" or "8h-20h30"."""

import re
from collections.abc import Collection
from typing import NamedTuple

from edsim.scenario.shifts import times_of
from edsim.tables.kinds import is_missing
from edsim.time_units import DAY_MINUTES

NOON_MINUTES = DAY_MINUTES // 2
LONGEST_USUAL_MINUTES = 16 * 60  # of a shift that is not a whole day

_TIME = r"""(?: (?:12\s?)?(?:noon|midday|midnight|mn)
    | (?:\d{3,4} | \d\d?(?:[:.h]\d\d(?::00)?)?)
      (?:\s?(?:[ap]\.?m\b\.?|[ap]\b|h(?:rs?)?\b|uhr))? )"""
_SPAN = re.compile(
    rf"""(?<![\d:./-]) (?:from\s)? ({_TIME})
    \s*(?:[-\u2010-\u2015\u2212]+>?|to|till?|until|bis|[aà]s?)\s*
    ({_TIME}) (?![\d:]|[-./]\d+\b(?![-:])) (?:\s?\(?\+1\)?(?=$))?
    | \b(?:24\s?(?:/7|h(?:ou)?r?s?)|all\sday)\b""",
    re.VERBOSE | re.IGNORECASE,
)
_OFF = re.compile(
    r"(?i)[-\u2010-\u2015/.]+|(?:day )?off|o|do|rest(?: day)?|rd|no|false|nil|zero|closed|gap"
    r"|[as]/?l|hol(?:iday)?s?|toil"
)
_PARTS = re.compile(r"(\d\d?)[:.h]?(\d\d)?(?::00)?\s?(?:([ap])|h|uhr|$)", re.IGNORECASE)


class TimeOfDay(NamedTuple):
    minutes: int
    is_bare: bool  # such as 5 or 5:30, which may be of either half of the day
    has_half: bool = False  # whether it says am or pm


class Span(NamedTuple):
    """Minutes from midnight. A bare one might be on a 12-hour clock, as "9-5" is."""

    start: int
    end: int
    written: str
    is_bare: bool = False

    @property
    def length(self) -> int:
        return (self.end - self.start) % DAY_MINUTES or DAY_MINUTES

    @property
    def start_and_length(self) -> tuple[int, int]:
        return self.start, self.length

    @property
    def text(self) -> str:
        """As a scenario writes it, in the user's own spelling if that means the same there."""
        try:
            if times_of(self.written)[1:] == self.start_and_length and self.written[0].isdigit():
                return self.written
        except ValueError:
            pass
        ends = self.start, (self.end - 1) % DAY_MINUTES + 1
        return "-".join(f"{end // 60:02}:{end % 60:02}" for end in ends)


WHOLE_DAY = Span(0, DAY_MINUTES, "0-24")


def is_off(text: str) -> bool:
    """Whether a cell says that nobody works."""
    return is_missing(text) or bool(_OFF.fullmatch(text))


def read_clock(text: str) -> TimeOfDay | None:
    if not re.fullmatch(_TIME, text, re.VERBOSE | re.IGNORECASE):
        return None
    if not (parts := _PARTS.match(text)) or "noon" in text.lower():
        return TimeOfDay(
            NOON_MINUTES if re.search("(?i)noon|midday", text) else 0, False, has_half=True
        )
    hour, minute, half = int(parts[1]), int(parts[2] or 0), parts[3]
    if minute > 59 or 60 * hour + minute > DAY_MINUTES or (half and hour > 12):
        return None
    if half:
        return TimeOfDay(
            60 * (hour % 12) + minute + (NOON_MINUTES if half in "pP" else 0), False, has_half=True
        )
    is_bare = 1 <= hour <= 12 and not re.match(r"0|\d{4}|\d+h", text)
    return TimeOfDay(60 * hour + minute, is_bare)


def span_between(start: TimeOfDay, end: TimeOfDay, written: str) -> Span:
    """In "9-5pm" the bare end is of the half that gives the shorter shift. 15:59 is 16:00."""
    begins, ends = start.minutes % DAY_MINUTES, end.minutes + (end.minutes % 30 == 29)
    if Span(begins, ends, "").length > NOON_MINUTES:
        if start.is_bare and end.has_half:
            begins = (begins + NOON_MINUTES) % DAY_MINUTES
        elif end.is_bare and start.has_half:
            ends = (ends + NOON_MINUTES) % DAY_MINUTES
    return Span(begins, ends, written, start.is_bare and end.is_bare)


def read_spans(text: str) -> tuple[list[Span], str]:
    """The spans in a text, and the rest of it."""
    spans = []

    def take(match: re.Match[str]) -> str:
        if match[1] is None:
            spans.append(WHOLE_DAY)
        elif (start := read_clock(match[1])) and (end := read_clock(match[2])):
            spans.append(span_between(start, end, match[0]))
        else:
            return match[0]
        return " "

    rest = _SPAN.sub(take, text)
    if len(spans) > 1 and WHOLE_DAY in spans:  # as in "24h, 08:00-08:00"
        spans.remove(WHOLE_DAY)
    return spans, rest.strip(" ,;:") if re.search(r"[^\W_]", rest) else ""


def on_the_full_clock(span: Span, others: Collection[Span], label: str) -> Span | None:
    """What a bare span means among the roster's others, or None if it could mean two things."""
    if not span.is_bare:
        return span
    has_full_clock = any(re.search(r"(?<![\d:.])(0|1[3-9]|2\d)", s.written) for s in others)
    if has_full_clock and not LONGEST_USUAL_MINUTES < span.length < DAY_MINUTES:
        return span
    if not 7 * 60 <= span.start < NOON_MINUTES or re.search("(?i)night|evening|twilight", label):
        return None
    if span.length == DAY_MINUTES:
        is_alone = all(other.start_and_length == span.start_and_length for other in others)
        return span if is_alone and not re.search(r"(?i)\bday", label) else None
    return span._replace(end=span.end + NOON_MINUTES) if span.end < span.start else span
