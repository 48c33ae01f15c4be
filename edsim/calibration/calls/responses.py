"""Fit speed and dispatch delay to logged response times.

Response time rises with the distance from the nearest base, but less neatly than driving alone
would make it, as the nearest ambulance may be out. So the same line is drawn through logged and
through simulated calls, and the speed and the delay are adjusted until the lines agree.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import linregress

from edsim.calibration.calls.draft import SPEED_KMH, SPEEDS_KMH, Draft, Value
from edsim.calibration.calls.log import CallLog
from edsim.calibration.calls.positions import KILOMETRES
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.service import FEWEST_CALLS, moments
from edsim.time_units import MINUTE_MS
from optimize.arrays import Floats, Ints, Mask
from optimize.problem.seeds import Purpose, seeds

SIMULATED_CALLS, MOST_RUNS = 20_000, 100
ROUNDS = 5
FAST_KMH = 85
SURELY = 3  # standard errors
UNEXPLAINED = 1 / 3  # of the logged drive


@dataclass(frozen=True)
class Responses:
    """By call. A log may lack the last three."""

    minutes: Floats
    km: Floats  # from the nearest base, in a straight line
    priority: Ints
    sent: Floats  # minutes until a crew has the call
    turnout: Floats  # and then until it moves
    wait: Floats  # the part of `sent` in which no crew was free

    @property
    def drive(self) -> Floats:
        return self.minutes - self.sent - self.turnout

    def where(self, chosen: Mask) -> "Responses":
        return Responses(*(values[chosen] for values in vars(self).values()))

    def line(self) -> tuple[float, float]:
        """Minutes for a kilometre, and their standard error. The slowest calls are capped."""
        if not np.ptp(self.km):
            return 0.0, np.inf
        fit = linregress(self.km, np.minimum(self.minutes, np.quantile(self.minutes, 0.99)))
        return fit.slope, fit.stderr


def observed(log: CallLog, draft: Draft) -> Responses | None:
    rows = log.placed & ~np.isnan(log.responses)
    if rows.sum() < FEWEST_CALLS or not draft.bases.ambulances.any():
        return None
    km = np.zeros(len(rows))
    km[rows] = _km(draft, log.pairs[rows])
    sent, turnout = log.between("arrival", "dispatched"), log.between("dispatched", "en_route")
    calls = Responses(log.responses, km, draft.priorities.of_row, sent, turnout, np.nan * km)
    return calls.where(rows)


def simulated(draft: Draft, seed: int, purpose: Purpose) -> Responses:
    """Today's plan."""
    scenario = draft.service()
    layout, today = scenario.layout, scenario.decisions.today
    assert today is not None
    runs = seeds(seed, purpose, min(ceil(SIMULATED_CALLS / layout.expected_calls), MOST_RUNS))
    found = [scenario.runner.calls(today, run, "compiled") for run in runs]
    position, priority, dispatch, arrival, ready = (
        np.concatenate([getattr(calls.draws, name)[calls.rows] for calls in found])
        for name in ("position", "priority", "dispatch", "arrival", "ready")
    )
    minutes = np.concatenate([calls.response for calls in found]) / MINUTE_MS
    wait = np.concatenate([calls.queue_wait for calls in found]) / MINUTE_MS
    km = _km(draft, layout.projection.from_plane(position))
    if names := draft.priorities.names:  # a user may have put them in another order
        places = np.array([names.index(n) if n in names else -1 for n in layout.priorities])
        priority = places[priority]
    sent = (ready - arrival) / MINUTE_MS + wait
    return Responses(minutes, km, priority, sent, dispatch / MINUTE_MS, wait)


def _km(draft: Draft, pairs: Floats) -> Floats:
    plane, bases = draft.frame.projection.to_plane, draft.bases
    distances = KDTree(plane(bases.pairs[bases.ambulances > 0])).query(plane(pairs))[0]
    return np.asarray(distances * KILOMETRES[draft.frame.unit])


def fit(draft: Draft, logged: Responses, seed: int, remarks: Remarks) -> Draft:
    slope, error = logged.line()
    factors = _speed_factors(draft, logged)
    draft = replace(draft, speed_factors=factors, fitted=draft.fitted | {"dispatch_minutes"})
    fitted = _adjusted(draft, logged, seed, slope) if slope > SURELY * error else None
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
                no_guide=True,
            )
        fitted = replace(fitted, fitted=fitted.fitted | {"speed"})
    else:
        remarks.assume(
            f"Logged responses rise by {slope:z.2f} minutes for each km from the nearest base, "
            f"which gives no believable speed. So {SPEED_KMH:g} km an hour is assumed, and only "
            "the dispatch delay is fitted.",
            warning="Check that the calls were answered from these bases.",
            no_guide=True,
        )
        fitted = _adjusted(draft, logged, seed, None)
    if len(drives := logged.drive[logged.drive >= 0]) >= FEWEST_CALLS:
        explained = simulated(fitted, seed, Purpose.SEARCH).drive.mean()
        if explained < (1 - UNEXPLAINED) * drives.mean():
            remarks.assume(
                f"Distance from these bases explains {explained:.1f} of the {drives.mean():.1f} "
                "minutes of a logged drive. The rest is put in the dispatch delay, which no plan "
                "shortens, so what a base or a crew gains is rough.",
                warning="Ambulances probably waited elsewhere, or fewer were on duty.",
                no_guide=True,
            )
    return fitted


def _speed_factors(draft: Draft, logged: Responses) -> dict[str, float]:
    """Each priority's speed over that of all: by its drives, or by a line that clearly differs."""
    factors, (slope, _), drives = {}, logged.line(), logged.drive[logged.drive > 0]
    for number, name in enumerate(draft.priorities.names):
        own = logged.where(logged.priority == number)
        if (own.drive > 0).sum() >= FEWEST_CALLS:
            factors[name] = drives.mean() / own.drive[own.drive > 0].mean()
        elif len(own.minutes) >= FEWEST_CALLS:
            own_slope, error = own.line()
            if min(slope, own_slope, abs(own_slope - slope)) > SURELY * error:
                factors[name] = slope / own_slope
    return factors


def _adjusted(draft: Draft, logged: Responses, seed: int, slope: float | None) -> Draft:
    for step in range(ROUNDS):
        model = simulated(draft, seed, Purpose.SEARCH)
        if slope is not None and step < ROUNDS - 1:
            speed = np.clip(draft.speed_kmh * model.line()[0] / slope, *SPEEDS_KMH)
            draft = replace(draft, speed_kmh=float(f"{speed:.3g}"))
        by_priority = {
            name: draft.by_priority.get(name, {})
            | _delays(logged.where(logged.priority == n), model.where(model.priority == n))
            for n, name in enumerate(draft.priorities.names)
        }
        draft = replace(draft, job=draft.job | _delays(logged, model), by_priority=by_priority)
    return draft


def _delays(logged: Responses, model: Responses) -> dict[str, Value]:
    """What queueing and driving leave unexplained, before a crew has the call and after."""
    if len(logged.minutes) < FEWEST_CALLS or not len(model.minutes):
        return {}
    delays: dict[str, Value] = {}
    if len(sent := logged.sent[np.isfinite(logged.sent)]) >= FEWEST_CALLS:
        delays["handling_minutes"] = moments(sent, model.wait)
    return delays | {"dispatch_minutes": moments(logged.minutes, model.minutes - model.turnout)}
