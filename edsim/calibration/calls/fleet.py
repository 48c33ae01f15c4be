"""What must be assumed when the tables give no call rate, no bases or no ambulances."""

from dataclasses import replace
from math import ceil, sqrt

import numpy as np
from scipy.spatial import KDTree

from edsim.calibration.calls.draft import Draft
from edsim.calibration.calls.remarks import Remarks
from edsim.systems.ambulance.spec.keys import MOST_AMBULANCES
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats

HOURS_A_CALL = 1.1  # roughly what the assumed durations and the driving add up to
USUAL_LOAD = 0.25
GREATEST_LOAD = 0.5
FEWEST_NEW_BASES, MOST_NEW_BASES = 3, 50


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
        shares = (
            np.bincount(nearest, draft.points.weights, len(ambulances)) / draft.points.weights.sum()
        )
        needed = np.ceil(shares * busy / GREATEST_LOAD).astype(np.int64)
        ambulances = np.clip(needed, ambulances, MOST_AMBULANCES)
        rule = "shared by the calls near each, so that none is out over half the time"
    remarks.assume(
        f"The bases have {ambulances.sum()} ambulances, {rule}, and all work around the clock.",
        warning="Give their table a column 'ambulances', or edit [bases].",
    )
    return replace(draft, bases=replace(bases, ambulances=ambulances))
