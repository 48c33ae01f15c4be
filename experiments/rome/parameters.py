"""The eight unpublished numbers of the `rome` scenario, and how they become its keys."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from optimize.arrays import Floats

# Table 5.1 of Boresta (2022): January 2018's patients by tag and unit.
PUBLISHED_COUNTS = {
    ("red", "MU_red"): 191,
    ("red", "SU_red"): 45,
    ("red", "RA"): 16,
    ("yellow", "MU"): 1316,
    ("yellow", "SU"): 693,
    ("green", "MU"): 248,
    ("green", "SU"): 628,
    ("green", "MIU"): 260,
    ("white", "MIU"): 47,
}
DAYS = 31
OPEN_DAYS = 27  # all but four Sundays, in January 2018 as in the measured part of a run
FAST_TRACKED = 0.3  # of the greens who find the MIU open

HOURS = np.arange(24) + 0.5
MIU_HOURS = (HOURS > 8) & (HOURS < 20)
# Assumed: apart from the morning peak, 15:00 is four times as busy as 03:00.
DAILY_CYCLE = (1 + 0.6 * np.cos((HOURS - 15) * np.pi / 12)) / 24


class Prior(NamedTuple):
    """What is clinically plausible: a guess, its standard deviation, and bounds."""

    guess: float
    spread: float
    low: float
    high: float


PRIORS = {
    "peak_hour": Prior(10.0, 1.0, 9.0, 12.0),
    "peak_width_hours": Prior(1.5, 0.4, 1.0, 3.0),
    "low_acuity_in_peak": Prior(0.6, 0.1, 0.3, 0.8),
    "yellow_in_peak": Prior(0.2, 0.05, 0.05, 0.3),
    "yellow_medical_minutes": Prior(60.0, 8.0, 40.0, 75.0),
    "yellow_surgical_minutes": Prior(40.0, 8.0, 20.0, 55.0),
    "green_medical_minutes": Prior(25.0, 5.0, 15.0, 40.0),
    "green_surgical_minutes": Prior(25.0, 5.0, 15.0, 40.0),
}


def changes(values: Mapping[str, float]) -> dict[str, Any]:
    """The scenario's keys for these values of the parameters, rounded as the file shows them."""
    arrivals = monthly_arrivals(values)
    total = np.sum(list(arrivals.values()), axis=0)
    keys: dict[str, Any] = {"arrivals.per_hour": (total / DAYS).round(3)}
    for tag, by_hour in arrivals.items():
        keys[f"classes.{tag}.share"] = (by_hour / total).round(4)
    for tag in ("yellow", "green"):
        for step in ("medical", "surgical"):
            minutes = values[f"{tag}_{step}_minutes"]
            keys[f"classes.{tag}.steps.{step}.minutes.mean"] = round(minutes, 1)
    return keys


def monthly_arrivals(values: Mapping[str, float]) -> dict[str, Floats]:
    """Each tag's patients in the month, by hour of the day. Any values give Table 5.1's counts."""
    peak = np.exp(-0.5 * ((HOURS - values["peak_hour"]) / values["peak_width_hours"]) ** 2)

    def profile(in_peak: float) -> Floats:
        return np.asarray(in_peak * peak / peak.sum() + (1 - in_peak) * DAILY_CYCLE)

    # The table counts a white as green unless the MIU was open. With one profile for both tags,
    # the MIU's two counts tell how many found it open, and so how many arrived white.
    low_acuity = _published("green") + _published("white")
    found_open = _published("white") + PUBLISHED_COUNTS["green", "MIU"] / FAST_TRACKED
    whites = _published("white") * low_acuity / found_open
    by_day = found_open / low_acuity * DAYS / OPEN_DAYS
    low_profile = _rescaled(profile(values["low_acuity_in_peak"]), by_day)
    return {
        "red": _published("red") * DAILY_CYCLE,
        "yellow": _published("yellow") * profile(values["yellow_in_peak"]),
        "green": (low_acuity - whites) * low_profile,
        "white": whites * low_profile,
    }


def _published(tag: str) -> int:
    return sum(count for (counted, _), count in PUBLISHED_COUNTS.items() if counted == tag)


def _rescaled(profile: Floats, by_day: float) -> Floats:
    """The profile with the share `by_day` of it in today's MIU hours."""
    share = profile[MIU_HOURS].sum()
    return np.asarray(profile * np.where(MIU_HOURS, by_day / share, (1 - by_day) / (1 - share)))
