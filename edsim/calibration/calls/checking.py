"""Logged against simulated responses, on seeds that the fit did not use."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from edsim.calibration.calls.draft import Draft
from edsim.calibration.calls.responses import Responses, simulated
from optimize.arrays import Floats, Mask
from optimize.problem.seeds import Purpose

TOLERANCE = 0.15
FEWEST_JUDGED, FEWEST_IN_A_BAND = 50, 100
HELD_OUT, ALL_WEEKS = "held out", "all"
MEAN = "mean response"
QUANTILES = {"median response": 0.5, "90th percentile of response": 0.9}

Check = dict[str, Any]


def compare(draft: Draft, logged: Responses, seed: int, weeks: str) -> list[Check]:
    """A mean that was fitted to these calls is shown, but is no test."""
    model = simulated(draft, seed, Purpose.VALIDATION)
    checks = []
    for group, is_fitted, inside in _groups(draft, logged):
        own, other = logged.minutes[inside(logged)], model.minutes[inside(model)]
        if not (len(own) and len(other)):
            continue
        for measure in [MEAN, *QUANTILES] if is_fitted else [MEAN]:
            (seen, margin), (made, _) = _figure(measure, own), _figure(measure, other)
            is_close = abs(made - seen) <= TOLERANCE * seen
            is_given = measure == MEAN and is_fitted and weeks == ALL_WEEKS and is_close
            is_judged = len(own) >= (FEWEST_JUDGED if is_fitted else FEWEST_IN_A_BAND)
            checks.append(
                Check(measure=measure, group=group, unit="minutes", count=len(own), weeks=weeks)
                | {"observed": seen, "margin": margin, "simulated": made}
                | {"ok": is_close if is_judged and not is_given else None}
            )
    return checks


def _figure(measure: str, minutes: Floats) -> tuple[float, float]:
    """With half the width of its 95% interval, were calls independent."""
    if measure == MEAN:
        return float(minutes.mean()), float(1.96 * minutes.std() / np.sqrt(len(minutes)))
    share = QUANTILES[measure]
    slack = 1.96 * np.sqrt(share * (1 - share) / len(minutes))
    low, middle, high = np.quantile(minutes, np.clip([share - slack, share, share + slack], 0, 1))
    return float(middle), float(high - low) / 2


def _groups(
    draft: Draft, logged: Responses
) -> Iterator[tuple[str, bool, Callable[[Responses], Mask]]]:
    """Each group's name, whether its mean was fitted, and who is in it."""
    yield "all calls", True, lambda calls: calls.minutes >= 0
    for number, name in enumerate(draft.priorities.names):
        yield name, True, lambda calls, number=number: calls.priority == number  # type: ignore[misc]
    near, far = np.quantile(logged.km, [0.33, 0.9]).round(1)
    yield f"under {near:g} km from a base", False, lambda calls: calls.km < near
    yield f"{near:g} to {far:g} km", False, lambda calls: (near <= calls.km) & (calls.km < far)
    yield f"{far:g} km or more", False, lambda calls: calls.km >= far


def misses(checks: list[Check]) -> list[str]:
    return [
        f"The {c['measure']} ({c['group']}) is {c['simulated']:.1f} minutes simulated, and "
        f"{c['observed']:.1f} in the {'held-out weeks' if c['weeks'] == HELD_OUT else 'log'}."
        + f" With {c['count']:,} calls, that may be chance."
        * (abs(c["simulated"] - c["observed"]) < c["margin"])
        for c in checks
        if c["ok"] is False
    ]


def verdict(checks: list[Check]) -> str:
    for weeks, where in (
        (HELD_OUT, "those of weeks that a trial fit did not see."),
        (ALL_WEEKS, "the log's. The same calls were used for the fit."),
    ):
        if judged := [c["ok"] for c in checks if c["weeks"] == weeks and c["ok"] is not None]:
            met = f"{sum(judged)} of {len(judged)} simulated figures"
            return f"{met} are within {TOLERANCE:.0%} of {where}"
    return ""
