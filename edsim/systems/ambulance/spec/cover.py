"""From a service's decisions to the crews that they put at each base in each hour."""

import numpy as np

from edsim.systems.ambulance.spec.decisions import Decisions
from edsim.systems.cover import Cover
from edsim.time_units import HOUR_MS, WEEK_HOURS

HOURS_BEFORE, HOURS_AFTER = 2, 1  # a job takes an hour or two
SPANS = (12,)  # calls are left waiting only if crews have been short for a while
MOST_BASES = 30  # with more, an hour's row is wider than the plan itself is worth


def cover_of(decisions: Decisions) -> Cover | None:
    """A series for each base that a plan staffs.

    None unless shifts are decided and bases stay put: only then is a plan its cover.
    """
    if not decisions.shifts or decisions.placed:
        return None
    layout, duties, size = decisions.layout, decisions.roster.duties, len(decisions.space)
    hours = HOUR_MS * np.arange(WEEK_HOURS)[:, None]
    on_duty = duties.on_duty(hours, hours + HOUR_MS).T / HOUR_MS  # (duty, hour)
    crews = decisions.crews_of(np.eye(size + 1, size))
    each, fixed = crews[:-1] - crews[-1], crews[-1]
    decided = np.unique(duties.base[each.any(axis=0)])
    if len(decided) > MOST_BASES:
        return None
    at_bases = [duties.base == base for base in decided]
    elsewhere = ~np.isin(duties.base, decided)
    return Cover(
        constants=np.array([fixed[own] @ on_duty[own] for own in at_bases]),
        coefficients=np.stack([each[:, own] @ on_duty[own] for own in at_bases], axis=1),
        gates=np.full((len(decided), WEEK_HOURS), -1),
        windows=None,
        before=HOURS_BEFORE,
        after=HOURS_AFTER,
        spans=SPANS,
        others=np.vstack([fixed[elsewhere] @ on_duty[elsewhere], layout.shares.T]),
        demand=layout.per_hour,
        measured=(layout.clock.measure_from / HOUR_MS, layout.clock.last_call / HOUR_MS),
    )
