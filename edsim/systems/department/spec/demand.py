"""Streams of arrivals: their rates, and the steps at which their patients begin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edsim.scenario.schema import MistakeError
from edsim.scenario.sections import SHARE_TOLERANCE
from edsim.scenario.week import hour_name
from edsim.systems.department.spec.keys import DepartmentSpec
from edsim.time_units import HOUR_SECONDS, WEEK_HOURS
from optimize.arrays import Floats, Ints


class DemandChange(NamedTuple):
    begin: int  # seconds
    end: int
    stream: str | None  # None is all of them
    scale: float


class Stream(NamedTuple):
    name: str  # empty for the one that the classes' shares divide
    per_hour: Floats
    entries: Ints  # stages
    shares: Floats  # (hour of the week, entry)
    changes: list[DemandChange]

    def rates(self, hours: Ints) -> Floats:
        """The arrival rate in those hours of the clock, with the dated changes."""
        return self.per_hour[hours % WEEK_HOURS] * self.factors(HOUR_SECONDS * hours)

    def factors(self, times: Ints) -> Floats:
        """What dated changes multiply the rate by, in the hours that begin at those seconds."""
        factors = np.ones(len(times))
        for change in self.changes:
            factors[(change.begin <= times) & (times < change.end)] *= change.scale
        return factors


def streams_of(
    spec: DepartmentSpec, stage_of: dict[str, int], changes: Sequence[DemandChange]
) -> list[Stream]:
    def stream(name: str, rates: Floats, to: dict[str, tuple[float, ...]], key: str) -> Stream:
        per_hour, entries = rates * spec.arrivals.scale, np.array([stage_of[each] for each in to])
        own = [change for change in changes if change.stream in (None, name)]
        return Stream(name, per_hour, entries, _shares(key, list(to.values()), per_hour), own)

    by_class = {name: each.share for name, each in spec.classes.items()}
    if "per_hour" not in spec.arrivals.model_fields_set and np.any(list(by_class.values())):
        raise MistakeError(
            "classes.*.share",
            "Shares divide `arrivals.per_hour`, and there is none. Add it, or remove the shares.",
        )
    return [
        stream("", np.array(spec.arrivals.per_hour), by_class, "classes.*.share"),
        *(
            stream(name, np.array(s.per_hour) * s.scale, s.to, f"arrivals.streams.{name}.to")
            for name, s in spec.arrivals.streams.items()
        ),
    ]


def _shares(key: str, written: list[tuple[float, ...]], per_hour: Floats) -> Floats:
    shares = np.array(written).T
    totals = shares.sum(axis=1)
    is_wrong = (np.abs(totals - 1) > SHARE_TOLERANCE) & (per_hour > 0)
    if is_wrong.any():
        hour = int(is_wrong.argmax())
        when = f" on {hour_name(hour)}" if np.ptp(totals) else ""
        raise MistakeError(
            key, f"The classes' shares add up to {totals[hour]:g}{when}. Make them add up to 1."
        )
    return np.asarray(shares / np.maximum(totals, 1e-9)[:, None])
