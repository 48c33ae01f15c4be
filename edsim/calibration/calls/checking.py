"""Logged against simulated responses, on seeds that the fit did not use."""

from collections.abc import Iterator

import numpy as np

from edsim.calibration.calls.draft import Draft
from edsim.calibration.calls.responses import Responses, simulated
from edsim.calibration.outcome import ALL_WEEKS, HELD_OUT, CheckRow
from optimize.arrays import Floats, Mask
from optimize.problem.seeds import Purpose

TOLERANCE = 0.15
FEWEST_JUDGED, FEWEST_IN_A_BAND = 50, 100
EVERYONE, MEAN = "all calls", "mean response"
QUANTILES = {"median response": 0.5, "90th percentile of response": 0.9}


def compare(draft: Draft, logged: Responses, seed: int, weeks: str) -> list[CheckRow]:
    """A mean that was fitted to these calls is shown, but is no test."""
    model = simulated(draft, seed, Purpose.VALIDATION)
    checks = []
    for group, is_fitted, (ours, theirs) in _groups(draft, logged, model):
        own, other = logged.minutes[ours], model.minutes[theirs]
        if not (len(own) and len(other)):
            continue
        for measure in [MEAN, *QUANTILES] if is_fitted else [MEAN]:
            (seen, margin), (made, _) = _figure(measure, own), _figure(measure, other)
            is_close = abs(made - seen) <= TOLERANCE * seen
            is_given = measure == MEAN and is_fitted and weeks == ALL_WEEKS and is_close
            is_judged = len(own) >= (FEWEST_JUDGED if is_fitted else FEWEST_IN_A_BAND)
            checks.append(
                CheckRow(measure=measure, group=group, unit="minutes", count=len(own), weeks=weeks)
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


def _groups(draft: Draft, *both: Responses) -> Iterator[tuple[str, bool, list[Mask]]]:
    """Each group's name, whether its mean was fitted, and its logged and its simulated calls."""
    yield EVERYONE, True, [calls.minutes >= 0 for calls in both]
    for number, name in enumerate(draft.priorities.names):
        yield name, True, [calls.priority == number for calls in both]
    near, far = np.quantile(both[0].km, [0.33, 0.9]).round(1)
    yield f"under {near:g} km from a base", False, [calls.km < near for calls in both]
    yield f"{near:g} to {far:g} km", False, [(near <= c.km) & (c.km < far) for c in both]
    yield f"{far:g} km or more", False, [calls.km >= far for calls in both]


def misses(checks: list[CheckRow]) -> Iterator[str]:
    for check in [check for check in checks if check["ok"] is False]:
        made, seen = check["simulated"], check["observed"]
        where = "held-out weeks" if check["weeks"] == HELD_OUT else "log"
        text = f"The {check['measure']} ({check['group']}) is {made:.1f} minutes simulated, and "
        text += f"{seen:.1f} in the {where}."
        if abs(made - seen) < check["margin"]:
            text += f" With {check['count']:,} calls, that may be chance."
        yield text


def verdict(checks: list[CheckRow]) -> str:
    for weeks, where in (
        (HELD_OUT, "those of weeks that a trial fit did not see."),
        (ALL_WEEKS, "the log's. The same calls were used for the fit."),
    ):
        if judged := [c["ok"] for c in checks if c["weeks"] == weeks and c["ok"] is not None]:
            met = f"{sum(judged)} of {len(judged)} simulated figures"
            return f"{met} are within {TOLERANCE:.0%} of {where}"
    return ""
