"""The keys at the top of every scenario file, and the tables that several systems have."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from edsim.scenario.schema import Amount, MistakeError, Name, Number, Positive, Section
from edsim.scenario.week import weekly

Period = Literal["week", "month", "quarter", "year"]
FORMAT = 1
MOST_REPLICATIONS = 100_000
MOST_VARIANTS = 10
MOST_FITS = 12
MOST_DAYS = 3660
SHARE_TOLERANCE = 0.002  # lets three shares of 0.333 pass
# A scenario without `doubts.inferred_roster` has an inferred one if an assumption has these words.
INFERRED = re.compile(
    "are an effective roster, fitted to|a visit, the rooms and the time before|"
    r"^The bases have \d+ ambulances, .* around the clock"
)


class Moved(Section):
    """How much one of the log's own figures varied."""

    low: Amount  # the least and the greatest of the periods
    high: Amount
    weekly_sd: Amount  # the mean of n weeks has a standard error of this over the root of n
    minutes: Amount | None = None  # the standard, if the figure is a share within one


class FittedOn(Section):
    """The table [calibration]: what a scenario keeps of the log that it was fitted to.

    `columns`, `labels` and `reading` are the user's flags.
    """

    first: date | None = None
    last: date | None = None
    days: Positive | None = None  # that the log covers
    columns: dict[str, str] = Field(default_factory=dict)
    labels: dict[str, list[str]] = Field(default_factory=dict)
    reading: dict[Literal["encoding", "sheet", "decimal", "date_order", "timezone"], str] = Field(
        default_factory=dict
    )
    form: dict[str, Any] = Field(default_factory=dict)
    period: Period = "month"
    periods: Annotated[int, Field(ge=0)] = 0
    movement: dict[str, Moved] = Field(default_factory=dict)  # by measure


def _currency(given: str) -> str:
    if not re.fullmatch(r"[^\d\s]{0,5}", given) or not given.isprintable():
        raise ValueError('Write a code such as "GBP", "EUR" or "USD", or a sign such as "kr".')
    return given.upper() if re.fullmatch("[a-z]{3}", given) else given


Currency = Annotated[str, AfterValidator(_currency)]


def weekly_money(currency: str) -> str:
    """The unit of a weekly cost. It has none unless the currency is known."""
    return f"{currency} a week" if currency else ""


class Doubts(Section):
    """What the data behind a scenario could not determine. It stands beside every finding."""

    caveats: Annotated[list[str], Field(max_length=20)] = []
    illustrative: bool = False  # whether they leave no ground for advice
    data_wanted: Annotated[list[str], Field(max_length=20)] = []
    inferred_roster: bool | None = None  # whether today's staff are a guess

    @property
    def stated(self) -> dict[str, Any]:
        """The keys for JSON: all of them, or none if none is set."""
        return self.model_dump(exclude_none=True) if any(dict(self).values()) else {}


class Packed(Section):
    """The table [original], which `edsim.scenario.original` unpacks."""

    packed: str


class Spec(Section):
    """The keys at the top of every scenario file."""

    format: Literal[1] = 1
    system: str = "department"
    name: Name = "Unnamed scenario"
    description: str = ""
    currency: Currency = ""
    assumptions: Annotated[list[str], Field(max_length=200)] = []
    constraints: Annotated[list[str], Field(max_length=1000)] = []
    variants: Annotated[dict[Name, dict[str, Any]], Field(max_length=MOST_VARIANTS)] = {}
    fits: Annotated[dict[Name, dict[str, Any]], Field(max_length=MOST_FITS)] = {}
    doubts: Doubts = Field(default_factory=Doubts)
    original: Packed | None = None
    calibration: FittedOn | None = None

    @property
    def has_inferred_roster(self) -> bool:
        """Whether calibration had to guess today's staff, and nobody has confirmed them since."""
        if self.doubts.inferred_roster is not None:
            return self.doubts.inferred_roster
        return any(map(INFERRED.search, self.assumptions))


def local_time(given: Any) -> datetime:
    with suppress(ValueError):
        moment = datetime.fromisoformat(str(given))
        if moment.tzinfo is None and 1900 <= moment.year <= 2200:
            return moment
    raise ValueError("Write a local date and time with no time zone, like 2018-01-01T06:00:00.")


class RunSpec(Section):
    days: Annotated[float, Field(gt=0, le=MOST_DAYS)] | None = None
    hours: Annotated[float, Field(gt=0, le=24 * MOST_DAYS)] | None = None
    warmup_days: Amount = 0.0
    start: Annotated[datetime, BeforeValidator(local_time)] = datetime(2018, 1, 1)  # a Monday
    replications: Annotated[int, Field(ge=1, le=MOST_REPLICATIONS)] = 30
    search_replications: Annotated[int, Field(ge=1, le=MOST_REPLICATIONS)] = MOST_REPLICATIONS

    @property
    def per_evaluation(self) -> int:
        """The replications in one evaluation of a plan, by which a search sets its defaults."""
        return min(self.replications, self.search_replications)

    @property
    def length_hours(self) -> float:
        return self.hours or 24 * (self.days or 0)

    @property
    def monday(self) -> datetime:
        """The midnight that begins the week of the start. Both systems' clocks count from it."""
        return datetime.combine(self.start.date() - timedelta(self.start.weekday()), time())

    @property
    def first_hour(self) -> int:
        """The hour of the week in which it starts, counted from Monday 00:00."""
        return 24 * self.start.weekday() + self.start.hour

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.days is None) == (self.hours is None):
            raise MistakeError("days", "Give the run's length once: as `days` or as `hours`.")
        if 24 * self.warmup_days + 1 / 60 > self.length_hours:
            raise MistakeError(
                "warmup_days", "The warm-up leaves nothing of the run to measure. Shorten it."
            )
        return self


class ArrivalsSpec(Section):
    per_hour: Annotated[tuple[float, ...], weekly(Amount)]
    scale: Amount = 1.0


class Bounds(Section):
    """The keys that turn a measure into a limit."""

    at_least: Number | None = None
    at_most: Number | None = None

    @property
    def low(self) -> float:
        return -inf if self.at_least is None else self.at_least

    @property
    def high(self) -> float:
        return inf if self.at_most is None else self.at_most

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise MistakeError("at_most", "A limit needs `at_most` or `at_least`. Add one.")
        if self.low > self.high:
            raise MistakeError("at_most", "It is below `at_least`, so no plan meets both.")
        return self
