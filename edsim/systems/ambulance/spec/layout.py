"""A checked scenario as the arrays that draws, engines and measures work on."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import ceil
from typing import NamedTuple

import numpy as np

from edsim.scenario.files import Input
from edsim.scenario.schema import MistakeError
from edsim.scenario.sections import SHARE_TOLERANCE
from edsim.scenario.shifts import Rota
from edsim.scenario.week import hour_name
from edsim.systems.ambulance.spec.crews import DutyRoster
from edsim.systems.ambulance.spec.geography import Areas, Places, Projection
from edsim.systems.ambulance.spec.keys import (
    AmbulanceSpec,
    Hospital,
    JobSpec,
    Priority,
    ServiceSpec,
)
from edsim.systems.ambulance.spec.roads import LONGEST_DRIVE_HOURS, Roads
from edsim.systems.ambulance.spec.territory import Territory, territory_of, written_pairs
from edsim.time_units import HOUR_MS, MINUTE_MS, WEEK_HOURS
from optimize.arrays import Floats, Ints

MOST_CALLS = 2_000_000  # in a replication
MOST_SHIFTS = 1500


class DispatchRules(NamedTuple):
    home_first: bool  # a crew is not free until it is back at its base
    diverts: bool


class Clock(NamedTuple):
    """Milliseconds from the midnight that begins the first Monday."""

    start: int
    measure_from: int
    last_call: int

    @property
    def hours(self) -> Ints:
        """The hours in which calls come."""
        return np.arange(self.start // HOUR_MS, ceil(self.last_call / HOUR_MS))


@dataclass(frozen=True)
class Layout:
    clock: Clock
    monday: datetime
    per_hour: Floats
    territory: Territory
    roads: Roads
    areas: Areas
    rules: DispatchRules
    roster: DutyRoster
    hospital_specs: Mapping[str, Hospital]
    bays: Ints  # 0 for as many as are needed
    priorities: list[str]
    services: list[ServiceSpec]  # this and what follows: by priority
    shares: Floats  # (hour of the week, priority)
    ranks: Ints  # 0 is served first
    targets: Floats  # NaN where there is none
    time_unit: int  # of the measures

    @property
    def projection(self) -> Projection:
        return self.territory.projection

    @property
    def places(self) -> Places:
        return self.territory.places

    @property
    def hospitals(self) -> Floats:
        return self.territory.hospitals

    @property
    def transports(self) -> bool:
        return any(service.transport_share for service in self.services)

    @property
    def expected_calls(self) -> float:
        return float(self.per_hour[self.clock.hours % WEEK_HOURS].sum())


def lay_out(spec: AmbulanceSpec, inputs: Mapping[str, Input]) -> Layout:
    run, territory = spec.run, territory_of(spec, inputs)
    start = (run.start - run.monday) // timedelta(milliseconds=1)
    priorities = spec.priorities or {"all": Priority.model_validate({"share": 1.0})}
    services = [_service(spec, name, priority) for name, priority in priorities.items()]
    numbers = [
        n if p.priority is None else p.priority for n, p in enumerate(priorities.values(), 1)
    ]
    layout = Layout(
        clock=Clock(
            start,
            start + round(24 * run.warmup_days * HOUR_MS),
            start + round(run.length_hours * HOUR_MS),
        ),
        monday=run.monday,
        per_hour=np.array(spec.arrivals.per_hour) * spec.arrivals.scale,
        territory=territory,
        roads=Roads(
            _paces(spec, [*priorities.values()]), spec.map.distance == "grid", territory.table
        ),
        areas=Areas.over(territory.places),
        rules=DispatchRules(spec.service.free_when == "at_base", spec.service.divert),
        roster=_roster(spec),
        hospital_specs=spec.hospitals,
        bays=np.array([hospital.bays or 0 for hospital in spec.hospitals.values()], np.int64),
        priorities=list(priorities),
        services=services,
        shares=_shares(list(priorities.values())),
        ranks=np.unique(numbers, return_inverse=True)[1].astype(np.int64),
        targets=MINUTE_MS * np.array([service.target_minutes for service in services], dtype=float),
        time_unit=HOUR_MS if spec.response_unit == "hours" else MINUTE_MS,
    )
    _check_size(spec, layout)
    return layout


def _paces(spec: AmbulanceSpec, priorities: list[Priority]) -> Floats:
    speeds = [priority.speed or spec.map.speed for priority in priorities] + [spec.map.speed]
    weeks: Floats = np.array([np.broadcast_to(speed, WEEK_HOURS) for speed in speeds])
    return (1 if spec.travel else HOUR_MS * spec.map.detour) / weeks


def _roster(spec: AmbulanceSpec) -> DutyRoster:
    bases, new, rate = spec.all_bases.values(), spec.decisions.new_bases, spec.service.cost_per_hour
    if (count := sum(len(base.shifts) for base in bases)) > MOST_SHIFTS:
        raise MistakeError(
            "bases",
            f"There are {count:,} shifts at all bases and sites, with those on offer, and the "
            f"limit is {MOST_SHIFTS:,}. Have fewer, or offer them at fewer places.",
        )
    rotas = [Rota.of(base.shifts, rate) for base in bases] + [Rota.of({})] * new
    return DutyRoster.of([base.ambulances for base in bases] + [0] * new, rotas, rate)


def _service(spec: AmbulanceSpec, name: str, priority: Priority) -> ServiceSpec:
    own = priority.model_fields_set & JobSpec.model_fields.keys()
    service = spec.service.model_copy(update={key: getattr(priority, key) for key in own})
    if service.transport_share and not spec.hospitals:
        table = f"priorities.{name}" if "transport_share" in own else "service"
        raise MistakeError(
            f"{table}.transport_share", "There is no hospital to take patients to. Add [hospitals]."
        )
    return service


def _shares(priorities: list[Priority]) -> Floats:
    shares = np.array([priority.share for priority in priorities]).T
    totals = shares.sum(axis=1)
    is_wrong = np.abs(totals - 1) > SHARE_TOLERANCE
    if is_wrong.any():
        hour = int(is_wrong.argmax())
        when = f" on {hour_name(hour)}" if np.ptp(totals) else ""
        raise MistakeError(
            "priorities", f"The shares add up to {totals[hour]:g}{when}. Make them add up to 1."
        )
    return np.asarray(shares / totals[:, None])


def _check_size(spec: AmbulanceSpec, layout: Layout) -> None:
    if not 0 < (calls := layout.expected_calls) <= MOST_CALLS:
        raise MistakeError(
            "arrivals.per_hour",
            f"A run would have about {calls:,.0f} calls. Change the rates or the run's length, to "
            f"have more than none and at most {MOST_CALLS:,}.",
        )
    if spec.travel:
        return
    written = layout.projection.to_plane(list(written_pairs(spec).values()))
    width = np.ptp(np.vstack([layout.places.corners, written]), axis=0).max()
    if (hours := width * layout.roads.paces.max() / HOUR_MS) > LONGEST_DRIVE_HOURS:
        raise MistakeError(
            "map.speed",
            f"Crossing the map would take {hours:,.0f} hours. Give the speed in the coordinates' "
            "unit an hour (for metres, 50 km/h is 50000), and check for a stray position.",
        )
