"""The service's jobs and its fleet: measured where the tables tell, and otherwise assumed.

Each part of a job is lognormal, and needs FEWEST_CALLS calls. A priority with as many gets its own.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import ceil, sqrt

import numpy as np
from scipy.spatial import KDTree

from edsim.calibration.calls.draft import DETOUR, SPEEDS_KMH, Draft, Value
from edsim.calibration.calls.log import CallLog
from edsim.calibration.calls.positions import KILOMETRES
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.stations import Stations
from edsim.systems.ambulance.spec.keys import MOST_AMBULANCES
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Mask

FEWEST_CALLS = 30
SHORTEST = 0.1  # minutes
STAND_IN = "Assumed hospital"
STAGES = {
    "to dispatch": ("arrival", "dispatched"),
    "until under way": ("dispatched", "en_route"),
    "driving there": ("en_route", "reached"),
    "at the scene": ("reached", "left"),
    "to hospital": ("transport", "hospital"),
    "at hospital": ("hospital", "available"),
    "from dispatch until available": ("dispatched", "available"),
}

HOURS_A_CALL = 1.1  # roughly what the assumed durations and the driving add up to
USUAL_LOAD = 0.25
GREATEST_LOAD = 0.5
FEWEST_NEW_BASES, MOST_NEW_BASES = 3, 50


def with_jobs(draft: Draft, log: CallLog, remarks: Remarks) -> Draft:
    means = {name: _mean(log.between(*ends)) for name, ends in STAGES.items()}
    taken = _taken(log)
    told = [f"{minutes:.1f} {name}" for name, minutes in means.items() if minutes >= 0]
    if told:
        remarks.notes.append(f"Mean minutes in the log: {', '.join(told)}.")
    transports = _mean(taken) > 0
    if transports:
        remarks.notes.append(f"{_mean(taken):.0%} of the calls reached end in a transport.")
        draft = _with_transport(draft, log, remarks)
    by_call = dict(_by_call(draft, log, transports))
    job = _values(by_call, slice(None))
    if "scene_minutes" in job and not transports and "transport" not in log.stamps:
        job["transport_share"] = 0.0
        remarks.assume(
            "The log does not say who was taken to hospital, so the time at the scene runs until "
            "the ambulance is available, and it is then still at the scene."
        )
    names, of_row = draft.priorities.names, draft.priorities.of_row
    own = {name: _values(by_call, of_row == number) for number, name in enumerate(names)}
    return replace(draft, job=job, by_priority=own)


def moments(minutes: Floats, rest: Floats | None = None) -> tuple[float, float]:
    """The mean and the spread, less what the `rest` explains.

    A few very slow calls would otherwise set the spread, so variances are of capped times.
    """
    cap, rest = np.quantile(minutes, 0.99), np.zeros(1) if rest is None else rest
    mean = max(minutes.mean() - rest.mean(), SHORTEST)
    variance = np.minimum(minutes, cap).var() - np.minimum(rest, cap).var()
    spread = np.clip(np.sqrt(max(variance, 0)), mean / 10, 2 * mean)
    return float(f"{mean:.3g}"), float(f"{spread:.3g}")


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) >= FEWEST_CALLS else np.nan


def _values(by_call: Mapping[str, Floats], rows: Mask | slice) -> dict[str, Value]:
    """For each key that enough of those calls tell."""
    known = {key: each[rows][np.isfinite(each[rows])] for key, each in by_call.items()}
    return {
        key: float(values.mean()) if key == "transport_share" else moments(values)
        for key, values in known.items()
        if len(values) >= FEWEST_CALLS
    }


def _taken(log: CallLog) -> Floats:
    """1 or 0 for each call that was reached, if the log tells."""
    stamps = [log.stamps[role] for role in ("transport", "hospital") if role in log.stamps]
    taken = np.isfinite(stamps).any(axis=0) if stamps else np.nan
    reached = np.isfinite(log.responses) | ~np.isfinite(log.responses).any()
    return np.where(reached & (log.weights > 0), taken, np.nan)


def _by_call(draft: Draft, log: CallLog, transports: bool) -> Iterator[tuple[str, Floats]]:
    """Where one end of the drive to hospital has no stamp, the model's drive is taken off."""
    yield "handling_minutes", log.between("arrival", "dispatched")
    yield "dispatch_minutes", log.between("dispatched", "en_route")
    drive = 60 * _km_to_hospital(draft) / draft.speed_kmh if transports else 0.0
    scene, handover = log.between("reached", "left"), log.between("hospital", "available")
    if "transport" not in log.stamps:
        scene = np.where(_taken(log) > 0, log.between("reached", "hospital") - drive, scene)
    if "hospital" not in log.stamps:
        handover = log.between("transport", "available") - drive
    if "available" in log.stamps or "transport" in log.stamps:
        yield "scene_minutes", scene
    if transports:
        yield "transport_share", _taken(log)
        yield "handover_minutes", handover


def _with_transport(draft: Draft, log: CallLog, remarks: Remarks) -> Draft:
    if not draft.hospitals.names:
        middle = np.average(draft.points.pairs, axis=0, weights=draft.points.weights)
        stand_in = Stations([STAND_IN], middle[None], np.zeros(1, np.int64))
        draft = replace(draft, hospitals=stand_in)
        remarks.assume(
            "The log does not say where patients were taken, so one hospital is assumed, in the "
            "middle of the calls. That is where their crews come free.",
            warning="Give the real ones with --hospitals.",
        )
    if not (minutes := _mean(log.between("transport", "hospital"))) > 0:
        return draft
    speed = np.clip(60 * _km_to_hospital(draft) / minutes, SPEEDS_KMH[0] / 3, SPEEDS_KMH[1])
    return replace(draft, transport_kmh=float(f"{speed:.3g}"))


def _km_to_hospital(draft: Draft) -> float:
    plane, points = draft.frame.projection.to_plane, draft.points
    lengths = KDTree(plane(draft.hospitals.pairs)).query(plane(points.pairs))[0]
    mean = np.average(lengths, weights=points.weights)
    return float(DETOUR * mean * KILOMETRES[draft.frame.unit])


def assumed_rates(ambulances: int, remarks: Remarks) -> Floats:
    rate = float(f"{USUAL_LOAD * max(ambulances, FEWEST_NEW_BASES) / HOURS_A_CALL:.2g}")
    remarks.assume(
        f"The table has no dates, so the rate of {rate:g} calls an hour is a guess that keeps the "
        "ambulances out for about a quarter of the time.",
        warning="Set `arrivals.per_hour`, or name a date with --column arrival=HEADER.",
    )
    return np.full(WEEK_HOURS, rate)


def with_fleet(draft: Draft, logged_hours: float, remarks: Remarks) -> Draft:
    hours = logged_hours if logged_hours > 0 else HOURS_A_CALL
    bases, busy = draft.bases, hours * draft.per_hour.mean()  # ambulances out, on average
    if not bases.ambulances.any():
        count = min(max(ceil(busy / GREATEST_LOAD + sqrt(busy)), FEWEST_NEW_BASES), MOST_NEW_BASES)
        remarks.assume(
            f"There are no ambulances today, so the scenario places {count} from scratch.",
            warning="To compare with today's bases, give them with --bases.",
        )
        return replace(draft, new_bases=count)
    if bases.are_counted:
        return draft
    ambulances, rule = bases.ambulances, "one for each row"
    if busy > GREATEST_LOAD * ambulances.sum():
        plane = draft.frame.projection.to_plane
        nearest = KDTree(plane(bases.pairs)).query(plane(draft.points.pairs))[1]
        weights = draft.points.weights
        shares = np.bincount(nearest, weights, len(ambulances)) / weights.sum()
        needed = np.ceil(shares * busy / GREATEST_LOAD).astype(np.int64)
        ambulances = np.clip(needed, ambulances, MOST_AMBULANCES)
        rule = "shared by the calls near each, so that none is out over half the time"
    remarks.assume(
        f"The bases have {ambulances.sum()} ambulances, {rule}, and all work around the clock.",
        warning="Give their table a column 'ambulances', or edit [bases].",
    )
    return replace(draft, bases=replace(bases, ambulances=ambulances))
