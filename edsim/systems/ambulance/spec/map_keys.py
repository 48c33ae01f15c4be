"""The keys of [map], [demand] and [travel]: where calls come from, and how ambulances drive."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from edsim.scenario.schema import Amount, MistakeError, Name, Number, Positive, Section
from edsim.scenario.week import weekly

MOST_POINTS = 50_000

Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Point = Annotated[list[Number], Field(min_length=2, max_length=3)]


def _speed(given: Any) -> Any:
    week = weekly(Positive).func(given)  # type: ignore[call-arg]
    return week if isinstance(given, dict | list) else week[0]


Speed = Annotated[float | tuple[float, ...], PlainValidator(_speed)]


class MapSpec(Section):
    """`coordinates` gives the order of every pair in the file. `speed` is in `unit` an hour.

    With a table of travel times, speeds are multiples of the table's.
    """

    coordinates: Literal["x, y", "latitude, longitude"] = "x, y"
    unit: Annotated[str, Field(max_length=20)] = "km"
    distance: Literal["straight", "grid"] = "straight"
    detour: Annotated[float, Field(ge=1, le=10)] = 1.0
    speed: Speed = 1.0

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


class TableReading(NamedTuple):
    options: tuple[tuple[str, str | None], ...]
    columns: tuple[tuple[str, str], ...]
    is_saved: bool = False  # whether the table is a study's copy


class NamesTable(Section):
    """A section that names a table. Its keys settle what the table leaves ambiguous."""

    columns: dict[str, str] = Field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    @property
    def reading(self) -> TableReading:
        options = (("sheet", self.sheet), ("encoding", self.encoding), ("decimal", self.decimal))
        return TableReading(options, tuple(self.columns.items()))


class Travel(NamesTable):
    table: Name
    unit: Literal["seconds", "minutes", "hours"] | None = None
    ids: Literal["shared", "separate"] | None = None  # of origins and destinations
    missing: Literal["refuse", "estimate"] = "refuse"


class DemandSpec(NamesTable):
    """Where calls come from: `points` (each a pair, then any weight), `x` and `y`, or `zones`."""

    zones: Name | None = None
    points: Annotated[list[Point], Field(min_length=1, max_length=MOST_POINTS)] | None = None
    cell: Amount = 0.0  # a call falls anywhere in a square of this side around its point
    x: Spread | None = None
    y: Spread | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [self.points is not None, bool(self.x or self.y), self.zones is not None]
        if sum(kinds) != 1 or (self.x is None) != (self.y is None):
            raise MistakeError("points", "Give either `points`, or both `x` and `y`, or `zones`.")
        if self.x and self.cell:
            raise MistakeError("cell", "Only `points` have cells. Remove this key.")
        for key in NamesTable.model_fields:
            if key in self.model_fields_set and not self.zones:
                raise MistakeError(key, "This does nothing without `zones`. Remove it.")
        for number, point in enumerate(self.points or [], 1):
            if len(point) != len((self.points or [])[0]) or min(point[2:], default=0) < 0:
                raise MistakeError(
                    f"points[{number}]", "Give every point a weight of 0 or more, or give none one."
                )
        if self.points and not any(point[2:] != [0] for point in self.points):
            raise MistakeError("points", "Every weight is zero. Make at least one positive.")
        return self
