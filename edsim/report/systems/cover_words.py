"""How a unit's cover differs from today's, hour by hour, in a few words."""

from collections.abc import Mapping

import numpy as np

from edsim.report.text.wording import in_sentence, listed, rough_share
from optimize.arrays import Floats

PARTS_OF_THE_DAY = {
    "in the morning": range(8, 12),
    "in the afternoon": range(12, 16),
    "in the evening": range(16, 24),
    "at night": range(8),
}
MOSTLY = 2 / 3
MOVED = 1.5  # all that is added and taken away, over the net change
SLIGHT = 0.5  # hours a week


def covers_change(
    covers: Mapping[str, tuple[Floats, Floats]], inferred: bool = False, *, sized: bool = True
) -> str:
    """Such as "56 more hours a week of consultants, mostly in the evening". Empty for no change.

    `covers` has today's and the plan's number on duty in each hour of the week, by unit's label.
    The hours of an `inferred` roster are not real, so its change is given as a proportion.
    Unless `sized`, one unit's hours are left out, as the sentence goes on to give them.
    """
    changed = {name: pair for name, pair in covers.items() if (pair[0] != pair[1]).any()}
    if not changed:
        return ""
    sizes = [
        f"{_size(today, plan, inferred, first=not n)} of {in_sentence(name)}"
        for n, (name, (today, plan)) in enumerate(changed.items())
    ]
    extra = np.sum([plan - today for today, plan in changed.values()], axis=0)
    by_hour = extra.reshape(7, 24).sum(axis=0)
    parts = {name: by_hour[hours].sum() for name, hours in PARTS_OF_THE_DAY.items()}
    more, less = _when(parts), _when({name: -hours for name, hours in parts.items()})
    is_moved = more and less and sum(map(abs, parts.values())) > MOVED * abs(extra.sum())
    if not sized and len(changed) == 1:
        who = in_sentence(*changed)
        if is_moved:
            return f"more {who} {more}, and fewer {less}"
        if abs(extra.sum()) >= SLIGHT:
            sizes = [f"{'more' if extra.sum() > 0 else 'fewer'} {who}"]
    if is_moved:
        return f"{listed(sizes)}, with more cover {more} and less {less}"
    if abs(extra.sum()) < SLIGHT:
        return f"{listed(sizes)}, at other times"
    when = more if extra.sum() > 0 else less
    return f"{listed(sizes)}, mostly {when}" if when else listed(sizes)


def _size(today: Floats, plan: Floats, inferred: bool, *, first: bool) -> str:
    """Such as "56 more hours a week". Only the `first` of a list says that these are hours."""
    extra = float(plan.sum() - today.sum())
    way = "more" if extra > 0 else "fewer"
    if abs(extra) < SLIGHT:
        size, unit = "as many", "hours"
    elif inferred and today.any():
        size, unit = f"about {rough_share(abs(extra) / today.sum())} {way}", "hours"
    else:
        size, unit = f"{abs(extra):,.0f} {way}", "hours a week"
    return f"{size} {unit}" if first else size


def _when(parts: dict[str, float]) -> str:
    """The one or two parts of the day that have most of what is added; empty if it is spread."""
    added = sorted((name for name in parts if parts[name] > SLIGHT), key=lambda name: -parts[name])
    for most in (added[:1], added[:2]):
        if most and sum(parts[n] for n in most) >= MOSTLY * sum(parts[n] for n in added):
            return listed(name for name in parts if name in most).replace("and in the", "and")
    return ""
