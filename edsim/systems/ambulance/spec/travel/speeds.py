"""The speeds that a table's drives imply, which show a wrong unit or a stand-in such as 0."""

import numpy as np
from scipy.spatial.distance import cdist

from edsim.systems.ambulance.spec.roads import Times
from edsim.systems.ambulance.spec.travel.forms import KILOMETRES
from edsim.time_units import MINUTE_MS
from optimize.arrays import Floats, Ints, Mask

SLOWEST, FASTEST = 4, 160  # km an hour, in a straight line
USUAL_MINUTES = (0.5, 180)  # the range of a table's median drive
CRAWL = 15  # times as long as the other drives: more than any detour
MOST_ZONES = 2000  # that are looked at
_CHECK_UNIT = "Check the unit of its times (`travel.unit`)"


def check_speeds(
    names: list[str],
    times: Times,
    posts: Ints,
    zones: Ints,
    positions: Floats | None,
    unit: str,
    own_speed: float | None,
) -> tuple[list[str], list[str]]:
    """Notes and warnings on drives between posts and zones. `own_speed` is the table's own."""
    zones = np.unique(zones)[:: -(-len(zones) // MOST_ZONES)]
    posts = np.unique(posts)
    minutes = times[np.ix_(zones, posts)] / MINUTE_MS
    is_drive = (minutes >= 0) & (zones[:, None] != posts)
    if not (is_drive & (minutes > 0)).any():
        return [], ["All of its drives take no time. Export them again."] if is_drive.any() else []

    def example(marked: Mask) -> str:
        zone, post = np.argwhere(marked)[0]
        return (
            f"{marked.sum():,} of {is_drive.sum():,} drives, such as {minutes[zone, post]:.3g} "
            f"minutes from {names[posts[post]]!r} to {names[zones[zone]]!r}"
        )

    usual, notes = np.median(minutes[is_drive & (minutes > 0)]), []
    is_crawl = is_drive & (minutes > max(CRAWL * usual, 120))
    are_zeros = is_drive & (minutes == 0)
    is_instant = are_zeros & (are_zeros.sum(axis=0) >= min(3, max(2, len(zones))))
    speed, remedy = own_speed, f"{_CHECK_UNIT}."
    if own_speed is not None:
        notes.append(f"By its distances, the median speed is {_rough(own_speed)} km an hour.")
    if positions is not None and unit in KILOMETRES:
        km = KILOMETRES[unit] * cdist(positions[zones], positions[posts])
        if (is_timed := is_drive & (minutes > 0) & (km > 0)).any():
            speeds = km[is_timed] / minutes[is_timed] * 60
            low, speed, high = np.quantile(speeds, [0.05, 0.5, 0.95])
            notes.append(
                f"In a straight line, its drives imply {_rough(speed)} km an hour, and nine in ten "
                f"from {_rough(low)} to {_rough(high)}."
            )
            remedy = f"{_CHECK_UNIT}, and of the positions (`map.coordinates` and `map.unit`)."
        # A router starts at the nearest road, and may round to whole minutes.
        is_instant = is_drive & (km - 1 > FASTEST * (minutes + 0.5) / 60)
    if speed is not None and not SLOWEST <= speed <= FASTEST:
        return notes, [
            f"Its drives imply an impossible speed, {_rough(speed)} km an hour. {remedy}"
        ]
    if speed is None and not USUAL_MINUTES[0] <= usual <= USUAL_MINUTES[1]:
        return notes, [f"Its median drive takes {usual:.3g} minutes. {remedy}"]
    mend = "Correct them, or leave them blank if no route was found."
    warnings = [
        f"{cause} for {example(marked)}. {mend}"
        for cause, marked in (
            ("It implies an impossible speed", is_instant),
            (f"It has over {CRAWL} times the usual time", is_crawl),
        )
        if marked.any()
    ]
    return notes, warnings


def _rough(speed: float) -> str:
    return f"{speed:,.0f}" if speed >= 10 else f"{speed:.2g}"
