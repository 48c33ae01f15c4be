"""Units whose queue is split into lists, as when each doctor has their own patients.

To the engines each list is a resource, with stages of its own, which sends its queue on when its
capacity is zero. A patient tries list n with a chance of 1 in n, from the last list down to the
first. That makes all the lists that are staffed equally likely, however many those are.

A doctor who stays on to finish a visit holds up their own list, and no other. So when the roster
shrinks, a visit may begin on one list while another is in overtime, and for that while more servers
are busy than are rostered. With one list, that visit would have waited.
"""

from dataclasses import replace

import numpy as np

from edsim.systems.department.draws import Draws
from edsim.systems.department.record import SENT_ON, Record
from edsim.systems.department.spec.layout import SEND_ON, Layout
from edsim.systems.department.spec.stage import NONE, Claim
from optimize.arrays import Ints, Mask
from optimize.problem.seeds import Seed


class Lists:
    """Converts a layout, its rosters and its draws from units to lists, and a record back.

    A unit's first list has the unit's own number. Further lists are numbered after all the units,
    and their copies of stages after all the stages. `unit_of` has each resource's unit.
    """

    def __init__(self, whole: Layout) -> None:
        self._whole = whole
        used = sorted({stage.resource for stage in whole.stages if stage.needs})
        later = [(unit, n) for unit in used for n in range(1, whole.lists[unit])]
        self._counts = np.where(np.isin(np.arange(len(whole.units)), used), whole.lists, 1)
        self._copies = [
            (number, resource)
            for number, stage in enumerate(whole.stages)
            for resource, (unit, _) in enumerate(later, len(whole.units))
            if stage.resource == unit
        ]
        each = [*((unit, 0) for unit in range(len(whole.units))), *later]
        self.unit_of, self._list = np.array(each).T
        self._stage = np.array([*range(len(whole.stages)), *(n for n, _ in self._copies)])
        copies = [
            replace(
                whole.stages[number],
                needs=((Claim(resource),),),
                resource=resource,
                if_closed=number,
            )
            for number, resource in self._copies
        ]
        self.layout = replace(
            whole,
            stages=[*whole.stages, *copies],
            doctor=whole.doctor[self.unit_of],
            closing_rule=np.where(self._list, SEND_ON, whole.closing_rule[self.unit_of]),
        )

    def roster(self, whole: Ints) -> Ints:
        """Each list's capacity. A unit's servers are dealt to its lists in turn."""
        if not self._copies:
            return whole
        lists = self._counts[self.unit_of, None]
        return np.asarray((whole[self.unit_of] + lists - 1 - self._list[:, None]) // lists)

    def tried(self, seed: Seed, patients: int) -> dict[int, list[tuple[int, Mask]]]:
        """For each stage, its copy on each further list from the last down, and who tries it."""
        tries = self._tries(seed, patients)
        found: dict[int, list[tuple[int, Mask]]] = {}
        for copy, (number, resource) in enumerate(self._copies, len(self._whole.stages)):
            found.setdefault(number, []).insert(0, (copy, tries[resource]))
        return found

    def _tries(self, seed: Seed, patients: int) -> dict[int, Mask]:
        tries = {}
        for resource in {resource for _, resource in self._copies}:
            source = f"list {self._list[resource]} of {self._whole.units[self.unit_of[resource]]}"
            tries[resource] = (
                seed.generator(source).random(patients) * (self._list[resource] + 1) < 1
            )
        return tries

    def draws(self, whole: Draws, seed: Seed) -> Draws:
        return self.legs(whole, seed)[0] if self._copies else whole

    def legs(self, whole: Draws, seed: Seed) -> tuple[Draws, Ints]:
        """The draws with a leg for each list that is tried, and the leg that each stands for."""
        legs, tries = whole.legs, self._tries(seed, len(whole.first))
        at_stage = {n: np.flatnonzero(legs["stage"] == n) for n in dict(self._copies)}
        rows = [
            at_stage[n][tries[resource][legs["patient"][at_stage[n]]]]
            for n, resource in self._copies
        ]
        stages = np.repeat(len(self._whole.stages) + np.arange(len(rows)), [*map(len, rows)] or 0)
        # Reversed, so that the stable sort puts a leg's last list first and the leg itself last.
        sources = np.concatenate([np.arange(len(legs)), *rows])[::-1]
        order = np.argsort(sources, kind="stable")
        sources, dealt = sources[order], legs.take(sources[order])
        dealt["stage"] = np.concatenate([legs["stage"], stages])[::-1][order]
        first = np.append(np.flatnonzero(np.diff(sources, prepend=NONE)), NONE)
        dealt["onward"], dealt["if_closed"] = first[dealt["onward"]], first[dealt["if_closed"]]
        passing = np.flatnonzero(dealt["stage"] >= len(self._whole.stages))
        dealt["if_closed"][passing] = passing + 1
        return whole._replace(first=first[whole.first], legs=dealt), sources

    def record(self, dealt: Record) -> Record:
        """The record in terms of whole units, in which a wait on several lists is one wait."""
        if not self._copies:
            return dealt
        patients, visits = dealt.patients.copy(), dealt.visits[dealt.visits["joined"] != NONE]
        passed = (visits["fate"] == SENT_ON) & (visits["stage"] >= len(self._whole.stages))
        last = np.flatnonzero(~passed)
        joined, visits = visits["joined"][np.append(0, last + 1)[:-1]], visits[last]
        visits["joined"], visits["stage"] = joined, self._stage[visits["stage"]]
        for rows in (patients, visits):
            rows["unit"] = np.append(self.unit_of, NONE)[rows["unit"]]
        return Record(patients, visits)
