"""What keeps a plan from winning by overload, or by losing patients.

Most figures improve when patients leave or never get through: fewer wait for a bed, and those who
leave early are within four hours. A scenario's own limit on the same thing replaces each default.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from edsim.scenario import Means
from edsim.systems.built_in import enough_for
from edsim.systems.department.measures.groups import counted_under
from edsim.systems.department.spec.decisions import Decisions
from edsim.systems.department.spec.keys import Bound, DepartmentSpec, listed
from edsim.systems.department.spec.layout import WAIT, Layout
from edsim.systems.department.spec.stage import NONE
from edsim.systems.warm_up import FULL_LOAD
from edsim.time_units import HOUR_SECONDS, MINUTE_SECONDS, WEEK_HOURS
from optimize.arrays import Floats
from optimize.problem import Constraint

MOST_LOST = 0.1
DEFAULT_LIMIT = Bound(measure="left_unseen", at_most=MOST_LOST)
LEAVERS_FAIL = ("left_unseen", "wait_within", "within_target", "between_within")
SWEEPS = 200  # for loops: each looks one lap further ahead


@dataclass(frozen=True)
class Safeguards:
    spec: DepartmentSpec
    layout: Layout

    @property
    def needs_default_limit(self) -> bool:
        """Whether patients can leave unseen, and the scenario has no limit on that."""
        return any(self.layout.patience) and not self._limits("left_unseen")

    def overloaded(self, means: Means) -> list[int]:
        """The units that cannot keep up, unless all their steps have an alternative that can."""
        loads = [means["units", name, "load"] for name in self.layout.units]
        lacking = {n for n, load in enumerate(loads) if load is None or load >= FULL_LOAD}
        needs = [{claim.resource for claim in need} for s in self.layout.stages for need in s.needs]
        units = sorted({unit for need in needs if need <= lacking for unit in need})
        return [unit for unit in units if means["units", self.layout.units[unit], "queued"]]

    def objections(self, means: Means, today: Means) -> list[str]:
        """Why a plan with these measures must not be recommended, each with how to allow it."""
        overloaded = self.overloaded(means)
        found = [
            f"overloads the unit '{name}'. A limit of your own on that unit's load would allow it"
            for unit, name in enumerate(self.layout.units)
            if unit in overloaded and (self._guards(unit) or means["units", name, "load"] is None)
        ]
        for measure, words in (("left_unseen", "leave unseen"), ("unfinished", "never finish")):
            allowed = MOST_LOST
            if measure == "unfinished" and self.spec.run.terminating:  # which always leaves some
                allowed += today["overall", measure] or 0
            if (means["overall", measure] or 0) > allowed and not self._limits(measure):
                found.append(
                    f"lets over {allowed:.0%} of patients {words}. A limit of your own on that "
                    "share would allow it"
                )
        return found

    def stability(self, decisions: Decisions) -> list[Constraint]:
        """For each decided unit, a constraint that it has time for the work that only it can do."""
        layout, space = self.layout, decisions.space
        clock, timeline = layout.clock, layout.timeline
        seconds = np.diff(np.clip(timeline.times, clock.measure_from, clock.measure_to))
        by_column = np.bincount(timeline.columns, seconds, timeline.width)
        # Rostered time is linear in a plan, so a step down in each variable gives its coefficient.
        plans = space.high - np.eye(len(space) + 1, len(space)) * (space.high > space.low)
        rostered = decisions.rosters(plans) @ by_column  # (plan, unit)
        coefficients, work = rostered[-1] - rostered[:-1], _work(layout)
        with_hours = {window.unit for window in decisions.windows}
        rules = []
        for unit, name in enumerate(layout.units):
            if self._guards(unit) and unit not in with_hours:
                fixed = rostered[-1, unit] - space.high @ coefficients[:, unit]
                rules += enough_for(f"'{name}'", space, coefficients[:, unit], work[unit] - fixed)
        return rules

    def least_hours(self) -> Floats:
        """The hours a week that each unit's work needs, or 0 where an overload is allowed."""
        layout, clock = self.layout, self.layout.clock
        is_guarded = [self._guards(unit) for unit in range(len(layout.units))]
        hours = _work(layout) * WEEK_HOURS / (clock.measure_to - clock.measure_from)
        return np.where(is_guarded, hours, 0.0)

    def _limits(self, *measures: str) -> bool:
        """Whether these measures are limited for all who could be lost, if only by class."""
        classes = self.layout.classes
        limited = {
            name
            for each in self.spec.limits.values()
            if each.measure in measures and not (each.unit or each.begin)
            for name in listed(each.patient_class) or classes
        }
        at_risk = compress(classes, self.layout.patience) if "left_unseen" in measures else classes
        return bool(limited) and limited.issuperset(at_risk)

    def _guards(self, unit: int) -> bool:
        """Whether an overload of that unit rules a plan out.

        It does not if the queue cannot grow without end, as the run terminates or the unit clears
        it at closing. Nor does it if the scenario limits the unit's load, or limits a measure that
        counts against a plan those who give up on its queue.
        """
        name, layout = self.layout.units[unit], self.layout
        limited = [each.unit for each in self.spec.limits.values() if each.measure == "load"]
        users = {s.patient_class for s in layout.stages if unit in [c.resource for c in s.claims]}
        is_before_doctor = counted_under(layout)[1][:, unit].any()
        can_leave = is_before_doctor and any(layout.patience[each] for each in users)
        is_own = None in limited or name in limited or (can_leave and self._limits(*LEAVERS_FAIL))
        can_grow = layout.closing_rule[unit] == WAIT and not self.spec.run.terminating
        return bool(can_grow and not is_own)


def _work(layout: Layout) -> Floats:
    """The least number of seconds that the measured patients need of each unit."""
    stages = layout.stages
    own = np.zeros((len(stages), len(layout.units)))
    for number, stage in enumerate(stages):
        for need in stage.needs:
            if len(need) == 1 and stage.minutes and not stage.hurry:
                resource, amount, _ = need[0]
                own[number, resource] = amount * MINUTE_SECONDS * stage.minutes.average()
    ahead = np.zeros((len(stages) + 1, len(layout.units)))  # from each stage on; NONE is the last
    for _ in range(SWEEPS):
        before = ahead.copy()
        for number, stage in reversed(list(enumerate(stages))):
            ahead[number] = own[number] + sum(p * ahead[to] for to, p in stage.onward.items())
            if stage.if_closed != NONE:
                ahead[number] = np.minimum(ahead[number], ahead[stage.if_closed])
        if np.allclose(ahead, before):
            break
    start, end = layout.clock.measure_from, layout.clock.measure_to
    hours = layout.clock.measured_hours
    measured = np.minimum(hours + 1, end / HOUR_SECONDS) - np.maximum(hours, start / HOUR_SECONDS)
    work = np.zeros(len(layout.units))
    for stream in layout.streams:
        arrivals = stream.rates(hours) * measured
        work += arrivals @ stream.shares[hours % WEEK_HOURS] @ ahead[stream.entries]
    return work
