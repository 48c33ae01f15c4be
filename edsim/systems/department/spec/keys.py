"""The keys of a department's scenario file. docs/reference/scenarios.md explains them."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from edsim.scenario import Spec, sections
from edsim.scenario.durations import Duration, Minutes, PositiveMinutes
from edsim.scenario.schema import (
    ONE_OR_LIST,
    Amount,
    MistakeError,
    Name,
    Number,
    Positive,
    Section,
    Share,
    as_written,
    checker,
)
from edsim.scenario.sections import MOST_DAYS, SHARE_TOLERANCE, Bounds, local_time
from edsim.scenario.shifts import ShiftCounts, Shifts
from edsim.scenario.week import Days, Period, weekly
from edsim.time_units import WEEK_HOURS, WEEK_MINUTES

MOST_UNITS = 100
MOST_ROOMS = 1000
MOST_CLASSES = 50
MOST_LISTS = 20  # of one unit
MOST_AT_ONCE = 20  # units that a step names, and places that it takes from one

Rooms = Annotated[int, Field(ge=0, le=MOST_ROOMS)]
MoreRooms = Annotated[int, Field(ge=-MOST_ROOMS, le=MOST_ROOMS)]
Hours = Annotated[int, Field(ge=0, le=168)]
Priority = Annotated[int, Field(ge=0, le=1000)]
Rates = Annotated[tuple[float, ...], weekly(Amount)]
Shares = Annotated[tuple[float, ...], weekly(Share)]
NOTHING = (0,) * WEEK_HOURS
_certain = BeforeValidator(lambda to: {to: 1.0} if isinstance(to, str) else to)
_names = checker(Annotated[list[str], Field(min_length=1, max_length=100)])
_count = checker(Annotated[int, Field(ge=1, le=MOST_AT_ONCE)])
_days = checker(Annotated[float, Field(ge=0, le=MOST_DAYS)])


def _one_or_more(given: Any) -> Any:
    if not isinstance(given, str | list):
        raise ValueError(f"{as_written(given)} is not a name. Write one in quotes, or a list.")
    return given if isinstance(given, str) else _names("", given)


def _places(given: Any) -> Any:
    if isinstance(given, dict) and given:
        return {name: _count(name, count) for name, count in given.items()}
    return _one_or_more(given)


def _moment(given: Any) -> Any:
    return _days("", given) if isinstance(given, int | float) else local_time(given)


Names = Annotated[str | list[str], PlainValidator(_one_or_more)]
Places = Annotated[str | list[str] | dict[str, int], PlainValidator(_places)]
Moment = Annotated[float | datetime, PlainValidator(_moment)]  # a number is days into the run


def listed(names: Names | Places | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


class DepartmentRunSpec(sections.RunSpec):
    terminating: bool = False


class StreamSpec(Section):
    per_hour: Rates
    scale: Amount = 1.0
    to: Annotated[dict[str, Shares], _certain, Field(min_length=1, max_length=100)]


class DepartmentArrivalsSpec(Section):
    """`per_hour` is the stream that the classes' shares divide. `scale` is for all streams."""

    per_hour: Rates = NOTHING
    scale: Amount = 1.0
    streams: Annotated[dict[Name, StreamSpec], Field(max_length=20)] = {}

    @model_validator(mode="after")
    def _somebody_comes(self) -> Self:
        if "per_hour" not in self.model_fields_set and not self.streams:
            raise MistakeError("per_hour", "This key is missing. Add it.")
        return self


class GoodAndBadDays(Section):
    demand_sd: Share = 0.0
    pace_sd: Share = 0.0


class DatedChange(Section):
    """For a time, demand is scaled, or a unit has other rooms."""

    begin: Moment = Field(default=0.0, alias="from")
    until: Moment | None = None
    scale: Amount | None = None
    stream: str | None = None
    unit: str | None = None
    rooms: Annotated[tuple[int, ...], weekly(Rooms)] | None = None
    add: Annotated[tuple[int, ...], weekly(MoreRooms)] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = self.model_fields_set - {"begin", "until"}
        if given not in ({"scale"}, {"scale", "stream"}, {"unit", "rooms"}, {"unit", "add"}):
            raise ValueError(
                "Give `scale` to change demand, or `unit` with one of `add` and `rooms` to change "
                "its places."
            )
        return self


class Effective(Section):
    """A unit's places are `times` those that are rostered, plus `add`: see `effective.py`.

    `pieces` states the same to the minute, as rows of [minute of the week, times, add].
    """

    of: str | None = None  # the unit whose roster it follows, if not its own
    times: Rates = (1.0,) * WEEK_HOURS
    add: Annotated[tuple[float, ...], weekly(Number)] = NOTHING
    least: Rooms = 0  # wherever anybody is rostered
    pieces: list[Annotated[list[Number], Field(min_length=3, max_length=3)]] = []

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        minutes = [int(piece[0]) for piece in self.pieces]
        if minutes and self.model_fields_set & {"times", "add"}:
            raise MistakeError(
                "pieces", "These stand for `times` and `add`. Give one or the other."
            )
        if minutes and (
            minutes[0] or minutes != sorted(set(minutes)) or minutes[-1] >= WEEK_MINUTES
        ):
            raise MistakeError("pieces", "Begin these at rising minutes of the week, from 0.")
        return self


class UnitSpec(Section):
    rooms: Annotated[tuple[int, ...], weekly(Rooms)] = NOTHING
    shifts: Shifts = {}
    extra: Shifts = {}  # on top of those, or of the rooms, whatever a plan decides
    effective: Effective | None = None
    lists: Annotated[int, Field(ge=1, le=MOST_LISTS)] = 1
    open: Annotated[list[Period], ONE_OR_LIST] | None = None
    at_closing: Literal["finish", "send_on", "wait"] | None = None
    doctor: bool = True
    cost_per_hour: Amount = 1.0
    label: str = ""
    noun: Annotated[str, Field(pattern=r"^\S{0,30}$")] = ""  # for one place, such as "midwife"

    @model_validator(mode="after")
    def _staffed_one_way(self) -> Self:
        if not self.shifts and "rooms" not in self.model_fields_set:
            raise MistakeError("rooms", "This key is missing. Add it, or add `shifts`.")
        for key in ("open", "rooms"):
            if self.shifts and key in self.model_fields_set:
                raise MistakeError(key, "The shifts say who is there, and when. Remove this key.")
        return self

    @property
    def closing_rule(self) -> str:
        """A unit with opening hours is part-time; a mere gap in a roster keeps the queue."""
        return self.at_closing or ("wait" if self.open is None else "finish")


class Promotion(Section):
    after: PositiveMinutes
    priority: Priority


class StepSpec(Section):
    unit: Places | None = None
    minutes: Duration | None = None
    next: Annotated[dict[str, Share], _certain] = {"exit": 1.0}
    if_closed: str | None = None
    keep: Places | None = None
    free: Places | None = None
    free_after: Duration | None = None
    priority: Priority | None = None
    promote: Promotion | None = None
    ends_stay: bool = False
    reserve: bool = False
    hurry: Share | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.unit is not None and self.minutes is None:
            raise MistakeError("minutes", "A step that holds a room needs a duration. Add one.")
        if self.unit is None and self.if_closed is not None:
            raise MistakeError("if_closed", "This step has no unit that could close. Add `unit`.")
        for key in ("keep", "priority", "promote", "hurry"):
            if self.unit is None and getattr(self, key) is not None:
                raise MistakeError(key, "This is for a step that takes a place. Add `unit`.")
        if self.reserve and len(set(listed(self.unit))) < 2:
            raise MistakeError(
                "reserve", "This is for a step that needs several units at once. Remove it."
            )
        if self.free is None and self.free_after is not None:
            raise MistakeError("free_after", "This step gives nothing back. Add `free`.")
        total = sum(self.next.values())
        if abs(total - 1) > SHARE_TOLERANCE:
            raise MistakeError(
                "next",
                f"The probabilities add up to {total:g}. Make them add up to 1; "
                "`exit = ...` takes those who leave.",
            )
        return self


class PatientClass(Section):
    share: Shares = NOTHING
    priority: Priority = 1
    target_minutes: Amount | None = None
    patience: Duration | None = None
    steps: Annotated[dict[Name, StepSpec], Field(min_length=1, max_length=100)]


class OpeningHours(Section):
    """Decide a unit's opening and closing hour on each day."""

    earliest: Annotated[int, Field(ge=0, le=23)] = 0
    latest: Annotated[int, Field(ge=1, le=47)] = 24
    min_hours: Annotated[int, Field(ge=0, le=24)] = 0
    min_weekly_hours: Hours = 0
    max_weekly_hours: Hours = 168
    same_days: Annotated[list[Days], ONE_OR_LIST] = []
    closed_days: Annotated[list[Days], ONE_OR_LIST] = []

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 < self.latest - self.earliest <= 24:
            raise MistakeError(
                "latest", "Put it 1 to 24 hours after `earliest`; 26 is 02:00 on the next day."
            )
        return self


class RoomCounts(Section):
    """Decide a unit's rooms: for the whole week, or per shift, per day, or both."""

    min: Rooms = 1
    max: Rooms
    per_day: bool = False
    shifts: Annotated[dict[Name, Period], Field(max_length=168)] = {}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise MistakeError("max", f"Make it at least `min`, which is {self.min}.")
        return self


class DecisionsSpec(Section):
    opening_hours: OpeningHours | None = None
    rooms: RoomCounts | None = None
    shifts: ShiftCounts | None = None


class Goal(Section):
    """A measure, for all patients or for some classes, one unit, or both."""

    measure: str
    label: str = ""
    patient_class: Names | None = Field(default=None, alias="class")
    unit: str | None = None
    minutes: Minutes | None = None
    percentile: Annotated[float, Field(ge=1, le=100)] | None = None  # so that 0.9 is refused
    begin: Names | None = Field(default=None, alias="from")
    to: Names | None = None
    hours: Period | None = None
    class_weights: dict[str, Amount] = {}
    unit_weights: dict[str, Amount] = {}
    day_weights: dict[Days, Positive] = {}


class Bound(Goal, Bounds):
    pass


class DepartmentSpec(Spec):
    run: DepartmentRunSpec
    arrivals: DepartmentArrivalsSpec
    units: Annotated[dict[Name, UnitSpec], Field(min_length=1, max_length=MOST_UNITS)]
    classes: Annotated[dict[Name, PatientClass], Field(min_length=1, max_length=MOST_CLASSES)]
    days: GoodAndBadDays = Field(default_factory=GoodAndBadDays)
    changes: Annotated[dict[Name, DatedChange], Field(max_length=50)] = {}
    decisions: dict[str, DecisionsSpec] = {}
    objectives: Annotated[dict[Name, Goal], Field(min_length=1, max_length=5)] = Field(
        default_factory=lambda: {"wait": Goal(measure="wait_mean")}
    )
    limits: Annotated[dict[Name, Bound], Field(max_length=50)] = {}
    extension: dict[str, str] = {}  # which `Scenario.extended` writes

    def alternatives(self, text: str) -> list[str]:
        """The units in "consultants or registrars", unless one has that very name."""
        return [text] if text in self.units else [name.strip() for name in text.split(" or ")]

    @model_validator(mode="after")
    def _a_cubicle_is_no_doctor(self) -> Self:
        """Getting a place that is kept, or a bed after the stay, is not being seen."""
        steps = [step for each in self.classes.values() for step in each.steps.values()]
        texts = [t for step in steps for t in listed(step.unit if step.ends_stay else step.keep)]
        for name in {name for text in texts for name in self.alternatives(text)} & set(self.units):
            if "doctor" not in self.units[name].model_fields_set:
                self.units[name] = self.units[name].model_copy(update={"doctor": False})
        return self
