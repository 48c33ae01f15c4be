"""Numbers as people read them: no more digits than their interval supports."""

from math import copysign, floor, log10

from edsim.findings import Estimate

EMPTY = "-"
MOST_PLACES = 6  # with more, or above the largest, a number is written with a power of ten
LARGEST = 1e15
LOPSIDED = 1.5  # one side of an interval over the other


def decimals(estimate: Estimate, unit: str = "") -> int:
    """The decimals that show the interval's half-width to one digit or two."""
    scale = 100 if unit == "share" else 1
    value = scale * (estimate.mean or 0.0)
    half_width = sum(estimate.reach) / 2
    if not half_width:
        return 0 if value.is_integer() else max(0, 3 - floor(log10(abs(value))))
    places = max(0, -floor(log10(scale * half_width / 3)))
    # Beside a mean of ordinary size, a tiny interval is not worth more digits.
    return min(places, max(MOST_PLACES, 3 - floor(log10(abs(value))))) if value else places


def number(value: float | None, places: int, unit: str = "", *, signed: bool = False) -> str:
    """A share is shown as a percentage. What rounds to zero has no sign."""
    if value is None:
        return EMPTY
    percent_sign = "%" if unit == "share" else ""
    size = abs(value) * (100 if percent_sign else 1)
    sign = "+z" if signed and round(size, places) else "z"
    if size >= LARGEST or (places > MOST_PLACES and size < 1e-3):
        if not round(size, places):
            return f"{value:{sign}.0f}{percent_sign}"
        digits = min(max(places + floor(log10(size)), 0), MOST_PLACES)
        return f"{copysign(size, value):{sign}.{digits}e}{percent_sign}"
    return f"{value:{sign},.{places}{percent_sign or 'f'}}"


def percent(share: float) -> str:
    """A share of runs, which is never rounded to none of them or to all."""
    return f"{100 * share:.{2 if share < 0.99 else 6}g}%"


def two_digits(value: float) -> float:
    """Rounded to two significant digits, for a figure that is only rough."""
    return float(f"{value:.2g}")


def with_margin(estimate: Estimate, unit: str = "", *, signed: bool = False) -> str:
    """Such as "16 +-7" with the interval's longer side, or "16 +25/-7" if it is lopsided."""
    places = decimals(estimate, unit)
    text = number(estimate.mean, places, unit, signed=signed)
    reach = estimate.reach
    shorter, longer = sorted(reach)
    if not longer:
        return text
    down, up, most = (number(side, places, unit).rstrip("%") for side in (*reach, longer))
    if longer <= LOPSIDED * shorter or up == down:
        return f"{text} +-{most}"
    if not shorter:
        return f"{text} +{up}" if reach[1] else f"{text} -{down}"
    return f"{text} +{up}/-{down}"
