"""Numbers as people read them: no more digits than their interval supports."""

from math import floor, log10

from edsim.findings import Estimate

EMPTY = "-"


def decimals(estimate: Estimate, unit: str = "") -> int:
    """Enough to show the interval's half-width to one digit or two."""
    scale = 100 if unit == "share" else 1
    if estimate.high is None or estimate.mean is None or estimate.high == estimate.mean:
        value = scale * (estimate.mean or 0.0)
        return 0 if value.is_integer() else max(0, min(6, 3 - floor(log10(abs(value)))))
    return max(0, min(6, -floor(log10(scale * (estimate.high - estimate.mean) / 3))))


def number(value: float | None, places: int, unit: str = "", *, signed: bool = False) -> str:
    """A share is shown as a percentage. A change that rounds to zero keeps its own sign."""
    if value is None:
        return EMPTY
    sign = "+" if signed and value else "z"
    return f"{value:{sign},.{places}{'%' if unit == 'share' else 'f'}}"


def with_margin(estimate: Estimate, unit: str = "", *, signed: bool = False) -> str:
    places = decimals(estimate, unit)
    text = number(estimate.mean, places, unit, signed=signed)
    if estimate.mean is None or estimate.high is None or estimate.high == estimate.mean:
        return text
    return f"{text} +-{number(estimate.high - estimate.mean, places, unit).rstrip('%')}"
