"""Estimates and goals in a reader's words."""

import re
import unicodedata
from collections.abc import Iterable
from math import floor, isfinite, log10
from typing import Literal

from edsim.findings import Estimate, EstimateOverFits
from edsim.report.text.numbers import decimals, number
from optimize.problem import Limit, Objective

Goal = Objective | Limit
ChangeVerdict = Literal["same", "better", "worse", "noise", "unknown"]

DURATIONS = ("seconds", "minutes", "hours", "days")
SIGNS = {"GBP": "£", "EUR": "€", "USD": "$", "JPY": "¥", "INR": "₹"}  # others follow the amount
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
EXTRA_PLACES = 2
SPOKEN_LEVEL, SPOKEN_CHANGE = 3, 2  # the most significant digits in a sentence


def verdict(change: Estimate, maximize: bool = False) -> ChangeVerdict:
    """A change is better or worse only if its whole interval is."""
    if change.mean is None or change.low is None or change.high is None:
        return "unknown"
    if change.low == change.high == 0:
        return "same"
    if change.low <= 0 <= change.high:
        return "noise"
    return "better" if (change.mean > 0) == maximize else "worse"


def more_is_better(goal: Goal) -> bool:
    return goal.maximize if isinstance(goal, Objective) else not isfinite(goal.high)


def spoken(estimate: Estimate, unit: str, digits: int) -> int:
    """The decimals that give so many significant digits, or fewer if the interval is too wide.

    However well a simulation knows a figure, nobody says "1.995 minutes".
    """
    ends = [abs(end) for end in (estimate.mean, estimate.low, estimate.high) if end]
    size = max(ends, default=0.0) * (100 if unit == "share" else 1)
    if not size or not isfinite(size):
        return decimals(estimate, unit)
    rounded = float(f"{size:.{digits}g}")  # 9.99 is said as 10
    return min(decimals(estimate, unit), max(0, digits - 1 - floor(log10(rounded))))


def places(estimate: Estimate, unit: str) -> int:
    """The decimals that the interval supports, or more if one of its figures would round to 0."""
    return _showing_sides(estimate, unit, decimals(estimate, unit))


def spoken_places(value: float | None, change: Estimate, unit: str) -> int:
    """The decimals for a change's mean or one end, with more if it would round to 0."""
    own = Estimate(mean=value, low=None, high=None)
    return _showing_sides(own, unit, spoken(change, unit, SPOKEN_CHANGE))


def places_in_column(change: Estimate, unit: str, usual: int) -> int:
    """The column's `usual` decimals, or more if a change beyond the noise would seem to reach 0."""
    return _showing_sides(change, unit, usual) if verdict(change) in ("better", "worse") else usual


def _showing_sides(estimate: Estimate, unit: str, least: int) -> int:
    scale = 100 if unit == "share" else 1
    values = [scale * value for value in (estimate.mean, estimate.low, estimate.high) if value]
    enough = (n for n in range(least, least + EXTRA_PLACES) if all(round(v, n) for v in values))
    return next(enough, least + EXTRA_PLACES)


def figure(value: float | None, digits: int, unit: str = "", *, signed: bool = False) -> str:
    """For a table: a true minus sign, and a change in a share without its percent sign."""
    text = number(value, digits, unit, signed=signed)
    if value is None:
        return text
    return (text.rstrip("%") if signed else text).replace("-", "\N{MINUS SIGN}")


def exact(value: float | None, unit: str = "") -> str:
    """A number that has no interval, such as a cost or a bound."""
    digits = decimals(Estimate(mean=value, low=None, high=None), unit)
    text = number(value, digits, unit)
    if "e" in text:
        return re.sub(r"\.?0*e", "e", text)
    if "." not in text:
        return text
    text = text.rstrip("%").rstrip("0").rstrip(".")
    return f"{text}%" if unit == "share" else text


def span(values: Iterable[float], unit: str = "") -> str:
    """The range of some values to three digits, such as "2 to 4.5"."""
    ends = sorted(values)
    return " to ".join(dict.fromkeys(exact(float(f"{n:.3g}"), unit) for n in (ends[0], ends[-1])))


def with_unit(text: str, unit: str) -> str:
    if unit == "share":
        return text
    noun, *rest = unit.split(" ")
    if sign := _sign(noun):
        size = text.lstrip("+-\N{MINUS SIGN}")
        return " ".join([text.removesuffix(size) + sign + size, *rest])
    return " ".join([text, noun.removesuffix("s") if text == "1" else noun, *rest]).strip()


def _sign(noun: str) -> str:
    """What stands before an amount of this currency, if it is one that has a sign."""
    is_symbol = noun and unicodedata.category(noun[-1]) == "Sc"
    return noun if is_symbol else SIGNS.get(noun, "")


def is_currency(noun: str) -> bool:
    return bool(_sign(noun))


def money(value: float, currency: str) -> str:
    """Such as "£12,000", "£7.50" or "12,000 CHF"."""
    return with_unit(number(value, 2 if abs(value) < 100 and value % 1 else 0), currency)


def amount(estimate: Estimate, unit: str) -> str:
    """Such as "724 minutes" or "91.2%"."""
    if estimate.low == estimate.high:
        return with_unit(exact(estimate.mean, unit), unit)
    return with_unit(number(estimate.mean, decimals(estimate, unit), unit), unit)


def about(estimate: Estimate, unit: str) -> str:
    """An amount in the digits that one would say."""
    return with_unit(number(estimate.mean, spoken(estimate, unit, SPOKEN_LEVEL), unit), unit)


def about_with_interval(estimate: Estimate, unit: str) -> str:
    if estimate.mean is None or estimate.low is None or estimate.low == estimate.high:
        return amount_with_interval(estimate, unit)
    digits = spoken(estimate, unit, SPOKEN_LEVEL)
    low, high = (number(end, digits, unit) for end in (estimate.low, estimate.high))
    return f"{about(estimate, unit)} ({_between(low, high, digits)})"


def _between(low: str, high: str, digits: int) -> str:
    if low == high:
        return f"95% interval: under {number(10.0**-digits, digits)} either way"
    return f"95% interval: {low} to {high}"


def amount_with_interval(estimate: Estimate, unit: str) -> str:
    """An amount and its interval in all the digits that they support, as a limit needs."""
    if estimate.mean is None:
        return "unknown, as its runs failed, were infinite or had nothing to measure"
    if estimate.low is None:
        return f"{amount(estimate, unit)} (from one run, so with no interval)"
    if estimate.low == estimate.high:
        return amount(estimate, unit)
    low, high = (
        number(end, decimals(estimate, unit), unit) for end in (estimate.low, estimate.high)
    )
    return f"{amount(estimate, unit)} (95% interval: {low} to {high})"


def change_unit(unit: str) -> str:
    """The unit of a difference between two amounts."""
    return "percentage points" if unit in ("share", "%", "percent", "per cent") else unit


def difference(change: Estimate, unit: str, end: float | None = None) -> str:
    """Such as "3.1 minutes shorter": the change's mean, or one `end` of its interval."""
    value = (change.mean or 0.0) if end is None else end
    return f"{with_unit(_size(value, change, unit), change_unit(unit))} {_way(value, unit)}"


def size_of(change: Estimate, unit: str) -> str:
    """Such as "3.1 minutes", whichever way the change goes."""
    return with_unit(_size(change.mean or 0.0, change, unit), change_unit(unit))


def rough_share(share: float) -> str:
    """Such as "18%" or "0.4%"."""
    return f"{share:,.0%}" if share >= 0.0095 else f"{max(share, 0.001):.1%}"


def difference_interval(change: Estimate, unit: str) -> str:
    """Such as "95% interval: 8.0 shorter to 1.9 longer". A range over fits takes its place."""
    if isinstance(change, EstimateOverFits) and change.fits_low is not None:
        return difference_interval(change.over_fits, unit).replace("95% interval", "over all fits")
    if change.low is None or change.high is None:
        return "from one run, so with no interval"
    if change.low == change.high:
        return "the same difference in every run"
    low, high = (_size(end, change, unit) for end in (change.low, change.high))
    if change.high < 0 or change.low > 0:
        ends = (high, low) if change.high < 0 else (low, high)
        return _between(*ends, spoken_places(change.mean, change, unit))
    return f"95% interval: {low} {_way(-1, unit)} to {high} {_way(1, unit)}"


def _size(value: float, change: Estimate, unit: str) -> str:
    return number(abs(value), spoken_places(value, change, unit), unit).rstrip("%")


def _way(value: float, unit: str) -> str:
    down, up = ("shorter", "longer") if unit in DURATIONS else ("lower", "higher")
    return down if value < 0 else up


def title(goal: Goal) -> str:
    return goal.label or goal.name


def heading(goal: Goal) -> str:
    """The label with its unit: "Total wait (minutes)", but "Opening hours a week"."""
    noun, *rest = goal.unit.split(" ")
    if goal.unit in ("", "share"):
        return title(goal)
    if title(goal).lower().split(" ")[-1] == noun:
        return " ".join([title(goal), *rest])
    if rest == ["a", "week"] and "weekly" in title(goal).lower():
        rest = []
    return f"{title(goal)} ({' '.join([_sign(noun) or noun, *rest])})"


def phrase(goal: Goal) -> str:
    return in_sentence(title(goal))


def in_sentence(text: str) -> str:
    """A label within a sentence. An abbreviation at its start keeps its capitals."""
    return text[:1].lower() + text[1:] if text.split(" ")[0][1:].islower() else text


def plain(text: str) -> str:
    """On one line, and without the characters that a document or a picture cannot hold."""
    return UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", re.sub(r"[\t\n\r]+", " ", text))


def listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
