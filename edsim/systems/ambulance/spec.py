"""The keys of an ambulance service's scenario file. docs/guides/ambulance.md explains them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from edsim.scenario import Spec
from edsim.scenario.durations import Duration
from edsim.scenario.schema import (
    Amount,
    MistakeError,
    Name,
    Number,
    Positive,
    Section,
    Share,
    as_written,
)
from edsim.scenario.sections import Arrivals, Bounds, Run
from edsim.scenario.week import weekly

MOST_AMBULANCES = 1000
MOST_BASES = 500
MOST_POINTS = 50_000

Ambulances = Annotated[int, Field(ge=0, le=MOST_AMBULANCES)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Point = Annotated[list[Number], Field(min_length=2, max_length=3)]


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


class Map(Section):
    """`coordinates` gives the order of every pair in the file. `speed` is in `unit` an hour."""

    coordinates: Literal["x, y", "latitude, longitude"] = "x, y"
    unit: Annotated[str, Field(max_length=20)] = "km"
    distance: Literal["straight", "grid"] = "straight"
    detour: Annotated[float, Field(ge=1, le=10)] = 1.0
    speed: Positive

    @property
    def in_degrees(self) -> bool:
        return self.coordinates != "x, y"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.in_degrees and self.unit not in ("km", "miles"):
            raise MistakeError("unit", 'With latitude and longitude, write "km" or "miles".')
        return self


class Spread(Section):
    """One coordinate of a call: triangular, or uniform if it has no `mode`."""

    min: Number
    mode: Number | None = None
    max: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min >= self.max:
            raise MistakeError("max", "Make it larger than min.")
        if self.mode is not None and not self.min <= self.mode <= self.max:
            raise MistakeError("mode", "Put it between min and max.")
        return self


class Demand(Section):
    """Where calls come from: `points` (each a pair, then any weight), or `x` and `y`."""

    points: Annotated[list[Point], Field(min_length=1, max_length=MOST_POINTS)] | None = None
    cell: Amount = 0.0  # a call falls anywhere in a square of this side around its point
    x: Spread | None = None
    y: Spread | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.x is None, self.y is None) != (self.points is not None,) * 2:
            raise MistakeError("points", "Give either `points`, or both `x` and `y`.")
        if self.points is None and self.cell:
            raise MistakeError("cell", "Only `points` have cells. Remove this key.")
        for number, point in enumerate(self.points or [], 1):
            if len(point) != len((self.points or [])[0]) or min(point[2:], default=0) < 0:
                raise MistakeError(
                    f"points[{number}]", "Give every point a weight of 0 or more, or give none one."
                )
        if self.points and not any(point[2:] != [0] for point in self.points):
            raise MistakeError("points", "Every weight is zero. Make at least one positive.")
        return self


_INSTANT = Duration(distribution="fixed", value=0.0)


class Service(Section):
    """What a call takes, besides driving."""

    dispatch_minutes: Duration = _INSTANT
    scene_minutes: Duration = _INSTANT
    transport_share: Share = 0.0
    handover_minutes: Duration = _INSTANT
    target_minutes: Amount | None = None


class Priority(Service):
    """A kind of call. What it does not set comes from [service]."""

    share: Annotated[tuple[float, ...], weekly(Share)]
    priority: Annotated[int, Field(ge=0, le=1000)] | None = None  # by default, the file's order


class Place(Section):
    at: Pair


class Site(Place):
    max: Ambulances | None = None


class Base(Site):
    ambulances: Ambulances = 1
    min: Ambulances = 0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.ambulances:
            raise MistakeError("min", f"The base has {self.ambulances} today. Write that or less.")
        if self.max is not None and self.max < self.ambulances:
            raise MistakeError("max", f"The base has {self.ambulances} today. Write that or more.")
        return self


class Decisions(Section):
    """Places to choose anywhere on the map, and ambulances to share among bases and sites."""

    relocate: Annotated[list[str] | Literal["all"], _names_or("all")] = []
    new_bases: Annotated[int, Field(ge=0, le=50)] = 0
    ambulances_per_new_base: Annotated[int, Field(ge=1, le=MOST_AMBULANCES)] = 1
    within: Annotated[list[Pair], Field(min_length=2, max_length=2)] | None = None
    add: Ambulances = 0
    remove: Ambulances = 0
    move: Annotated[int | Literal["all"], PlainValidator(_count_or_all)] = 0
    to: Annotated[
        list[str] | Literal["all", "bases", "sites"], _names_or("all", "bases", "sites")
    ] = "all"
    most_per_base: Annotated[int, Field(ge=1, le=MOST_AMBULANCES)] | None = None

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
    run: Run
    map: Map
    arrivals: Arrivals
    demand: Demand
    service: Service = Service()
    priorities: Annotated[dict[Name, Priority], Field(max_length=20)] = {}
    hospitals: Annotated[dict[Name, Place], Field(max_length=MOST_BASES)] = {}
    bases: Annotated[dict[Name, Base], Field(max_length=MOST_BASES)] = {}
    sites: Annotated[dict[Name, Site], Field(max_length=MOST_BASES)] = {}
    decisions: Decisions = Decisions()
    objectives: Annotated[dict[Name, Goal], Field(min_length=1, max_length=5)] = Field(
        default_factory=lambda: {"response": Goal(measure="response_mean")}
    )
    limits: Annotated[dict[Name, Bound], Field(max_length=50)] = {}
