"""What a calibrated scenario asks: how many to put on each shift."""

from collections.abc import Iterator
from math import ceil
from typing import Any

import numpy as np

from edsim.calibration.visits.log import variable_stem
from edsim.calibration.visits.model import MOST_LOAD, Model, is_decided, weekly_work
from edsim.calibration.visits.roster import FITTED_SHIFTS, shifts
from edsim.calibration.visits.streams import Streams
from edsim.scenario.inline import key, pairs
from edsim.scenario.shifts import Rota, Shift
from edsim.scenario.week import hours_of
from edsim.systems.department.measures.safeguards import MOST_LOST
from edsim.systems.department.spec.keys import MOST_ROOMS
from edsim.systems.measures.standards import FOUR_HOURS

MOST_HOURS = 1.5  # times today's, in a search; a what-if may double any shift
MORE_LEAVERS = 1.25  # times the log's share, in a limit where the default would rule out today


class Question:
    def __init__(self, model: Model, streams: Streams, leavers: float) -> None:
        """`leavers` is the share of the log's patients who left unseen."""
        self.leavers = leavers
        self.model, self.streams = model, streams
        self.units: list[int] = np.flatnonzero(is_decided(model.demand, streams)).tolist()
        self.has_standard = bool(np.isfinite(model.stays.after).all())

    @property
    def text(self) -> str:
        aim = "the wait and the four-hour standard" if self.has_standard else "the wait"
        return f"How many doctors should be on each shift, for {aim}?"

    def shifts(self, unit: int) -> dict[str, Shift]:
        """Empty for a unit whose roster is written as rooms."""
        if unit in self.streams.given:
            return self.streams.given[unit].shifts
        rooms = self.model.rooms[unit].astype(np.int64)
        periods = shifts(rooms, estimated=True) if unit in self.units else {}
        return {
            f"rooms_{name}": Shift(hours=hours, count=int(rooms[hours_of(hours)[0]]), label=label)
            for (name, hours), label in zip(periods.items(), FITTED_SHIFTS, strict=False)
        }

    @property
    def constraints(self) -> list[str]:
        rules, work = [], weekly_work(self.model, self.streams)
        for unit in self.units:
            today, stem = self.model.rooms[unit].sum(), variable_stem(self.streams.names[unit])
            terms = [f"{hours:g} * {stem}_{name}" for name, hours in self._hours(unit).items()]
            total = " + ".join(terms) if len(self.units) > 1 else "room_hours"
            least = min(ceil(work[unit] / MOST_LOAD), int(today))
            rules.append(f"{least} <= {total} <= {ceil(max(MOST_HOURS * today, today + 168))}")
        return rules

    def lines(self) -> Iterator[str]:
        yield "# The planning question. Today's roster, above, is the baseline."
        for unit in self.units:
            kind = "shifts" if self.shifts(unit) else "rooms"
            yield f"[decisions.{key(self.streams.names[unit])}.{kind}]"
            yield from (*pairs(self._decisions(unit)), "")
        objectives: dict[str, Any] = {
            name: {"measure": of}
            for name, of in (("wait", "wait_mean"), ("room_hours", "room_hours"))
        }
        if self.has_standard:
            label = "Share within four hours"
            objectives["on_time"] = {
                "measure": "stay_within",
                "minutes": FOUR_HOURS,
                "label": label,
            }
        yield from ("[objectives]", *pairs(objectives))
        if (most := min(ceil(100 * MORE_LEAVERS * self.leavers) / 100, 1)) > MOST_LOST:
            limits = {"left_unseen": {"measure": "left_unseen", "at_most": most}}
            yield from ("", "# A little over the log's share.", "[limits]", *pairs(limits))

    def _periods(self, unit: int) -> dict[str, str]:
        return shifts(self.model.rooms[unit].astype(np.int64), estimated=False)

    def _hours(self, unit: int) -> dict[str, float]:
        """In a week, of one person on each shift, by the end of its variable's name."""
        if own := self.shifts(unit):
            return {name: len(s.times.days) * s.times.length / 60 for name, s in own.items()}
        return {f"rooms_{name}": len(hours_of(p)) for name, p in self._periods(unit).items()}

    def _decisions(self, unit: int) -> dict[str, Any]:
        rooms, own = self.model.rooms[unit], self.shifts(unit)
        if unit in self.streams.given and own:
            rota, counts = (
                Rota.of(own),
                {name: int(s.by_day("count")[0]) for name, s in own.items()},
            )
            alone = (rota.on_duty(rota.changes).sum(axis=0) == 1) @ rota.on_duty(rota.changes).T
            needed = set(np.array(rota.shifts)[alone > 0])  # as nobody else covers some of its time
            return {
                "min": {name: int(name in needed and count > 0) for name, count in counts.items()},
                "max": {name: _most(count) for name, count in counts.items()},
            }
        least = int(rooms[rooms > 0].min())
        bounds = {"min": max(1, min(least - 1, int(0.8 * least))), "max": _most(int(rooms.max()))}
        return bounds | ({} if own else {"shifts": self._periods(unit)})


def _most(today: int) -> int:
    return min(max(2 * today, 2), MOST_ROOMS)
