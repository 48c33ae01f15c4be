"""The keys of an ambulance service's scenario file. docs/reference/ambulance.md explains them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from edsim.scenario import Spec
from edsim.scenario.durations import Duration, Minutes
from edsim.scenario.schema import (
    Amount,
    MistakeError,
    Name,
    Section,
    Share,
    as_written,
    require_known,
)
from edsim.scenario.sections import ArrivalsSpec, Bounds, RunSpec
from edsim.scenario.shifts import (
    MOST_SHIFTS,
    Rota,
    Shift,
    ShiftCounts,
    ShiftHours,
    Shifts,
)
from edsim.scenario.week import weekly
from edsim.systems.ambulance.spec.map_keys import DemandSpec, MapSpec, Pair, Speed, Travel

MOST_AMBULANCES = 1000
MOST_BASES = 500
MOST_FACTOR = 4  # on a table's speed

Ambulances = Annotated[int, Field(ge=0, le=MOST_AMBULANCES)]


def _names_or(*words: str) -> PlainValidator:
    def read(given: Any) -> Any:
        if given in words or (isinstance(given, list) and all(isinstance(n, str) for n in given)):
            return given
        choices = " or ".join(f'"{word}"' for word in words)
        raise ValueError(f'Write a list of names, like ["North"], or {choices}.')

    return PlainValidator(read)


def _count_or_all(given: Any) -> Any:
    if given == "all" or (type(given) is int and given >= 0):
        return given
    raise ValueError(f'{as_written(given)} is no count. Write a whole number, or "all".')


Names = Annotated[list[str] | Literal["all", "bases", "sites"], _names_or("all", "bases", "sites")]


_INSTANT = Duration(distribution="fixed", value=0.0)


class JobSpec(Section):
    """What a call takes, besides driving."""

    handling_minutes: Duration = _INSTANT  # before a crew is chosen
    dispatch_minutes: Duration = _INSTANT  # and then until it moves
    scene_minutes: Duration = _INSTANT
    transport_share: Share = 0.0
    handover_minutes: Duration = _INSTANT
    target_minutes: Amount | None = None


class ServiceSpec(JobSpec):
    free_when: Literal["at_base", "job_ends"] = "at_base"
    divert: bool = False
    handover_saved_minutes: Minutes = 0.0
    cost_per_hour: Amount = 1.0


class Priority(JobSpec):
    """A kind of call. What it does not set comes from [service]."""

    share: Annotated[tuple[float, ...], weekly(Share)]
    priority: Annotated[int, Field(ge=0, le=1000)] | None = None  # by default, the file's order
    speed: Speed | None = None


class PlaceSpec(Section):
    at: Pair = []
    place: Name | None = None  # its name in the table of travel times, if that differs


class Hospital(PlaceSpec):
    bays: Annotated[int, Field(ge=1, le=MOST_AMBULANCES)] | None = None
    handover_minutes: Duration | None = None


class Site(PlaceSpec):
    max: Ambulances | None = None


class Base(Site):
    """`ambulances` are crewed round the clock. A base with shifts has none unless it says so."""

    ambulances: Ambulances = 1
    shifts: Shifts = {}
    min: Ambulances = 0

    @model_validator(mode="before")
    @classmethod
    def _shifts_alone(cls, table: Any) -> Any:
        return {"ambulances": 0} | table if isinstance(table, dict) and "shifts" in table else table

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        fewest = most = self.ambulances
        if self.shifts:
            rota = Rota.of(self.shifts)
            on_duty = self.ambulances + rota.capacity(rota.today)
            fewest, most = int(on_duty.min()), int(on_duty.max())
        when = " at times" if fewest < most else ""
        if self.min > fewest:
            raise MistakeError("min", f"The base has {fewest} today{when}. Write that or less.")
        if self.max is not None and self.max < most:
            raise MistakeError("max", f"The base has {most} today{when}. Write that or more.")
        return self


class ShiftDecisions(ShiftCounts):
    """`offer` has the hours of shifts that a base may take up, if it has none of that name."""

    at: Names = "all"
    offer: Annotated[dict[Name, ShiftHours], Field(max_length=MOST_SHIFTS)] = {}


class DecisionsSpec(Section):
    """Places to choose anywhere on the map, and ambulances to share among bases and sites."""

    relocate: Annotated[list[str] | Literal["all"], _names_or("all")] = []
    new_bases: Annotated[int, Field(ge=0, le=50)] = 0
    ambulances_per_new_base: Annotated[int, Field(ge=1, le=MOST_AMBULANCES)] = 1
    within: Annotated[list[Pair], Field(min_length=2, max_length=2)] | None = None
    add: Ambulances = 0
    remove: Ambulances = 0
    move: Annotated[int | Literal["all"], PlainValidator(_count_or_all)] = 0
    to: Names = "all"
    most_per_base: Annotated[int, Field(ge=1, le=MOST_AMBULANCES)] | None = None
    shifts: ShiftDecisions | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.add and self.remove and self.move != "all":
            raise MistakeError(
                "remove",
                'Adding here and removing there is a move. Write `move = "all"`, or keep only one '
                "of `add` and `remove`.",
            )
        needs = {
            "within": (self.relocate or self.new_bases, "`relocate` or `new_bases`"),
            "ambulances_per_new_base": (self.new_bases, "`new_bases`"),
            "to": (self.add or self.move, "`add` or `move`"),
            "most_per_base": (self.add or self.move, "`add` or `move`"),
        }
        for key, (is_used, others) in needs.items():
            if key in self.model_fields_set and not is_used:
                raise MistakeError(
                    key, f"This does nothing without {others}. Add one, or remove it."
                )
        return self


class Goal(Section):
    """A measure, for all calls or for those of one priority."""

    measure: str
    label: str = ""
    priority: str | None = None
    percentile: Annotated[float, Field(ge=1, le=100)] | None = None


class Bound(Goal, Bounds):
    pass


class AmbulanceSpec(Spec):
    response_unit: Literal["minutes", "hours"] = "minutes"
    run: RunSpec
    map: MapSpec = MapSpec()
    travel: Travel | None = None
    arrivals: ArrivalsSpec
    demand: DemandSpec = DemandSpec.model_construct()  # with a table: its other places
    service: ServiceSpec = ServiceSpec()
    priorities: Annotated[dict[Name, Priority], Field(max_length=20)] = {}
    hospitals: Annotated[dict[Name, Hospital], Field(max_length=MOST_BASES)] = {}
    bases: Annotated[dict[Name, Base], Field(max_length=MOST_BASES)] = {}
    sites: Annotated[dict[Name, Site], Field(max_length=MOST_BASES)] = {}
    decisions: DecisionsSpec = DecisionsSpec()
    objectives: Annotated[dict[Name, Goal], Field(min_length=1, max_length=5)] = Field(
        default_factory=lambda: {"response": Goal(measure="response_mean")}
    )
    limits: Annotated[dict[Name, Bound], Field(max_length=50)] = {}

    @model_validator(mode="after")
    def _one_way_of_driving(self) -> Self:
        if self.travel:
            _require_fit_for_table(self)
            return self
        for key, is_given in (
            ("map.speed", "speed" in self.map.model_fields_set),
            ("demand", "demand" in self.model_fields_set),
            *((f"{key}.at", bool(place.at)) for key, place in self.places.items()),
        ):
            if not is_given:
                raise MistakeError(key, "This key is missing. Add it.")
        for key, place in self.places.items():
            if place.place:
                raise MistakeError(f"{key}.place", "This does nothing without [travel]. Remove it.")
        return self

    @property
    def places(self) -> dict[str, PlaceSpec]:
        """Every hospital, base and site, by its dotted key."""
        tables: dict[str, Mapping[str, PlaceSpec]]
        tables = {"hospitals": self.hospitals, "bases": self.bases, "sites": self.sites}
        return {f"{key}.{name}": table[name] for key, table in tables.items() for name in table}

    @cached_property
    def all_bases(self) -> dict[str, Base]:
        """A candidate site is a base without crews, and a shift on offer is one without any."""
        if both := self.sites.keys() & self.bases.keys():
            raise MistakeError(f"sites.{min(both)}", "A base has this name too. Rename one.")
        sites = {
            name: Base(ambulances=0).model_copy(update=dict(site))
            for name, site in self.sites.items()
        }
        bases = self.bases | sites
        if rules := self.decisions.shifts:
            offered = {name: Shift(hours=hours, count=0) for name, hours in rules.offer.items()}
            for name in self.named("decisions.shifts.at", rules.at):
                bases[name] = bases[name].model_copy(
                    update={"shifts": offered | bases[name].shifts}
                )
        return bases

    def named(self, key: str, names: list[str] | str) -> list[str]:
        """The bases and sites in a list, or those that a word stands for."""
        groups = {"all": [*self.bases, *self.sites], "bases": [*self.bases], "sites": [*self.sites]}
        if isinstance(names, str):
            return groups[names]
        for name in names:
            require_known(key, name, groups["all"], "base or site")
        return list(dict.fromkeys(names))


def _require_fit_for_table(spec: AmbulanceSpec) -> None:
    among_sites = "A table has times for its own places alone. List candidates under [sites]."
    in_zones = "With a table, calls come from its zones. Give `zones`, a table of them."
    unread = "The table's times stand in for this. Remove it."
    for key, is_given, remedy in (
        ("decisions.relocate", spec.decisions.relocate, among_sites),
        ("decisions.new_bases", spec.decisions.new_bases, among_sites),
        ("demand", spec.demand.points or spec.demand.x, in_zones),
        ("demand.cell", spec.demand.cell, unread),
        ("map.detour", spec.map.detour != 1, unread),
        ("map.distance", spec.map.distance != "straight", unread),
    ):
        if is_given:
            raise MistakeError(key, remedy)
    speeds = {f"priorities.{name}": each.speed for name, each in spec.priorities.items()}
    for key, speed in ({"map": spec.map.speed} | speeds).items():
        if speed and not 1 / MOST_FACTOR <= np.min(speed) <= np.max(speed) <= MOST_FACTOR:
            raise MistakeError(
                f"{key}.speed",
                "With a table, a speed is a multiple of the table's: 1.25 takes a fifth off its "
                f"times. Write {1 / MOST_FACTOR} to {MOST_FACTOR}, or remove this key.",
            )
