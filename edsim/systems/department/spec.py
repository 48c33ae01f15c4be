"""The keys of a department's scenario file. docs/reference/scenarios.md explains them."""

# Pydantic copies mutable defaults, and ruff cannot see that a Section is a pydantic model.

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from edsim.scenario import Spec, sections
from edsim.scenario.durations import Duration
from edsim.scenario.schema import Amount, MistakeError, Name, Positive, Section, Share
from edsim.scenario.sections import SHARE_TOLERANCE, Arrivals, Bounds
from edsim.scenario.week import Days, Period, weekly

MOST_ROOMS = 1000

Rooms = Annotated[int, Field(ge=0, le=MOST_ROOMS)]
Hours = Annotated[int, Field(ge=0, le=168)]
_listed = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)


class Run(sections.Run):
    terminating: bool = False


class Unit(Section):
    rooms: Annotated[tuple[int, ...], weekly(Rooms)]
    open: Annotated[list[Period], _listed] | None = None
    at_closing: Literal["finish", "send_on", "wait"] | None = None
    doctor: bool = True
    label: str = ""

    @property
    def closing_rule(self) -> str:
        """A unit with opening hours is part-time; a mere gap in a roster keeps the queue."""
        return self.at_closing or ("wait" if self.open is None else "finish")


class Step(Section):
    unit: str | None = None
    minutes: Duration | None = None
    next: Annotated[
        dict[str, Share], BeforeValidator(lambda to: {to: 1.0} if isinstance(to, str) else to)
    ] = {"exit": 1.0}
    if_closed: str | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.unit is not None and self.minutes is None:
            raise MistakeError("minutes", "A step that holds a room needs a duration. Add one.")
        if self.unit is None and self.if_closed is not None:
            raise MistakeError("if_closed", "This step has no unit that could close. Add `unit`.")
        if abs((total := sum(self.next.values())) - 1) > SHARE_TOLERANCE:
            raise MistakeError(
                "next",
                f"The probabilities add up to {total:g}. Make them add up to 1; "
                "`exit = ...` takes those who leave.",
            )
        return self


class PatientClass(Section):
    share: Annotated[tuple[float, ...], weekly(Share)]
    priority: Annotated[int, Field(ge=0, le=1000)] = 1
    target_minutes: Amount | None = None
    patience: Duration | None = None
    steps: Annotated[dict[Name, Step], Field(min_length=1, max_length=100)]


class OpeningHours(Section):
    """Decide a unit's opening and closing hour on each day."""

    earliest: Annotated[int, Field(ge=0, le=23)] = 0
    latest: Annotated[int, Field(ge=1, le=47)] = 24
    min_hours: Annotated[int, Field(ge=0, le=24)] = 0
    min_weekly_hours: Hours = 0
    max_weekly_hours: Hours = 168
    same_days: Annotated[list[Days], _listed] = []
    closed_days: Annotated[list[Days], _listed] = []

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


class Decisions(Section):
    opening_hours: OpeningHours | None = None
    rooms: RoomCounts | None = None


class Goal(Section):
    """A measure, for all patients or for one class, one unit, or both."""

    measure: str
    label: str = ""
    patient_class: str | None = Field(default=None, alias="class")
    unit: str | None = None
    class_weights: dict[str, Amount] = {}
    unit_weights: dict[str, Amount] = {}
    day_weights: dict[Days, Positive] = {}


class Bound(Goal, Bounds):
    pass


class DepartmentSpec(Spec):
    run: Run
    arrivals: Arrivals
    units: Annotated[dict[Name, Unit], Field(min_length=1, max_length=100)]
    classes: Annotated[dict[Name, PatientClass], Field(min_length=1, max_length=50)]
    decisions: dict[str, Decisions] = {}
    objectives: Annotated[dict[Name, Goal], Field(min_length=1, max_length=5)] = Field(
        default_factory=lambda: {"wait": Goal(measure="wait_mean")}
    )
    limits: Annotated[dict[Name, Bound], Field(max_length=50)] = {}
