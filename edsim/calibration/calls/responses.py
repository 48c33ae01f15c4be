"""Fit speed and dispatch delay to logged response times, and set the two side by side.

Response time rises with the distance from the nearest base, but less neatly than driving alone
would make it, as the nearest ambulance may be out. So the same line is drawn through logged and
through simulated calls, and the speed and the delay are adjusted until the lines agree.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil, sqrt
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import linregress

from edsim.calibration.calls.demand import Priorities
from edsim.calibration.calls.draft import SPEED_KMH, Draft
from edsim.calibration.calls.log import CallLog
from edsim.calibration.calls.positions import KILOMETRES
from edsim.calibration.calls.remarks import Remarks
from edsim.systems.ambulance.layout import MINUTE
from optimize.arrays import Floats, Ints, Mask
from optimize.problem.seeds import Purpose, seeds

FEWEST_CALLS = 30
SIMULATED_CALLS, MOST_RUNS = 20_000, 100
ROUNDS = 5
SPEEDS_KMH = (15.0, 120.0)
FAST_KMH = 85
SHORTEST_DELAY = 0.1  # minutes
TOLERANCE = 0.15
FEWEST_JUDGED = 100


@dataclass(frozen=True)
class Responses:
    """By call."""

    minutes: Floats
    km: Floats  # from the nearest base, in a straight line
    priority: Ints

    def line(self) -> tuple[float, float]:
        """Minutes for a kilometre, and their standard error. The slowest calls are capped."""
        if not np.ptp(self.km):
            return 0.0, np.inf
        fit = linregress(self.km, np.minimum(self.minutes, np.quantile(self.minutes, 0.99)))
        return fit.slope, fit.stderr


def observed(log: CallLog, priorities: Priorities, draft: Draft) -> Responses | None:
    rows = log.placed & ~np.isnan(log.responses)
    if rows.sum() < FEWEST_CALLS or not draft.bases.ambulances.any():
        return None
    return Responses(log.responses[rows], _km(draft, log.pairs[rows]), priorities.of_row[rows])


def simulated(draft: Draft, seed: int, purpose: Purpose) -> tuple[Responses, Floats]:
    """Today's plan, and each call's dispatch delay."""
    scenario = draft.service()
    layout, today = scenario.layout, scenario.decisions.today
    assert today is not None
    runs = seeds(seed, purpose, min(ceil(SIMULATED_CALLS / layout.expected_calls), MOST_RUNS))
    found = [scenario.runner.calls(today, run, "compiled") for run in runs]
    position, priority, dispatch = (
        np.concatenate([getattr(calls.draws, name)[calls.rows] for calls in found])
        for name in ("position", "priority", "dispatch")
    )
    minutes = np.concatenate([calls.response for calls in found]) / MINUTE
    km = _km(draft, layout.projection.from_plane(position))
    return Responses(minutes, km, priority), dispatch / MINUTE


def _km(draft: Draft, pairs: Floats) -> Floats:
    plane, bases = draft.frame.projection.to_plane, draft.bases
    distances = KDTree(plane(bases.pairs[bases.ambulances > 0])).query(plane(pairs))[0]
    return np.asarray(distances * KILOMETRES[draft.frame.unit])


def fit(draft: Draft, logged: Responses, seed: int, remarks: Remarks) -> Draft:
    slope, error = logged.line()
    fitted = _adjusted(draft, logged, seed, slope) if slope > 3 * error else None
    if fitted and SPEEDS_KMH[0] < fitted.speed_kmh < SPEEDS_KMH[1]:
        remarks.assume(
            f"Speed and dispatch delay are fitted to {len(logged.minutes):,} logged responses, "
            "as if each came from the nearest free ambulance at a listed base."
        )
        if fitted.speed_kmh > FAST_KMH:
            remarks.assume(
                f"The fitted speed of {fitted.speed_kmh:g} km an hour is high: logged responses "
                "depend little on the distance from these bases, so a new base gains little.",
                warning="Perhaps vehicles set out from elsewhere. Try a lower `map.speed` too.",
            )
        return replace(fitted, fitted=draft.fitted | {"speed", "dispatch"})
    remarks.assume(
        f"Logged responses rise by {slope:z.2f} minutes for each km from the nearest base, which "
        f"gives no believable speed. So {SPEED_KMH:g} km an hour is assumed, and only the dispatch "
        "delay is fitted.",
        warning="Check that the calls were answered from these bases.",
    )
    return replace(_adjusted(draft, logged, seed, None), fitted=draft.fitted | {"dispatch"})


def _adjusted(draft: Draft, logged: Responses, seed: int, slope: float | None) -> Draft:
    for step in range(ROUNDS):
        model, delays = simulated(draft, seed, Purpose.SEARCH)
        if slope is not None and step < ROUNDS - 1:
            speed = np.clip(draft.speed_kmh * model.line()[0] / slope, *SPEEDS_KMH)
            draft = replace(draft, speed_kmh=float(f"{speed:.3g}"))
        rest = model.minutes - delays
        by_priority = {
            name: _delay(own, rest[model.priority == number])
            for number, name in enumerate(draft.priorities.names)
            if len(own := logged.minutes[logged.priority == number]) >= FEWEST_CALLS
            and (model.priority == number).any()
        }
        draft = replace(
            draft, dispatch=_delay(logged.minutes, rest), dispatch_by_priority=by_priority
        )
    return draft


def _delay(logged: Floats, rest: Floats) -> tuple[float, float]:
    """The mean and the spread that queueing and driving leave unexplained.

    A few very slow calls would otherwise set the spread, so variances are of capped times.
    """
    cap = np.quantile(logged, 0.99)
    mean = max(logged.mean() - rest.mean(), SHORTEST_DELAY)
    variance = np.minimum(logged, cap).var() - np.minimum(rest, cap).var()
    spread = np.clip(sqrt(max(variance, 0)), mean / 10, 2 * mean)
    return float(f"{mean:.3g}"), float(f"{spread:.3g}")


STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "mean response": np.mean,
    "median response": np.median,
    "90th percentile of response": lambda minutes: np.quantile(minutes, 0.9),
}


def checks(draft: Draft, logged: Responses, seed: int) -> list[dict[str, Any]]:
    """On seeds that the fit did not use. A mean that was fitted is shown, but is no test."""
    model, _ = simulated(draft, seed, Purpose.VALIDATION)
    rows = []
    for group, is_fitted, inside in _groups(draft, logged):
        own, other = logged.minutes[inside(logged)], model.minutes[inside(model)]
        for measure, statistic in STATISTICS.items() if len(own) and len(other) else ():
            is_mean = statistic is np.mean
            seen, made = float(statistic(own)), float(statistic(other))
            is_close = abs(made - seen) <= TOLERANCE * seen
            is_judged = len(own) >= FEWEST_JUDGED and not (is_mean and is_fitted and is_close)
            if is_mean or is_fitted:
                rows.append(
                    {"measure": measure, "group": group, "unit": "minutes", "count": len(own)}
                    | {"observed": seen, "simulated": made, "ok": is_close if is_judged else None}
                )
    return rows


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
