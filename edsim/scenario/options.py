"""A file of named options. docs/reference/options.md explains its keys."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from edsim.scenario.durations import Duration
from edsim.scenario.editing import dotted, key_parts
from edsim.scenario.schema import MistakeError, Name, Number, Section, checked_at, one_or_table
from edsim.scenario.sections import Currency
from edsim.scenario.shifts import Count, Shift
from edsim.scenario.week import Days

TODAY, TODAY_LABEL = "today", "Do nothing"
MOST_OPTIONS, MOST_LEVELS, MOST_ADDED_SHIFTS = 12, 5, 10
MOST_FACTOR = 3

_listed = BeforeValidator(lambda given: list(given) if isinstance(given, list | tuple) else [given])


def _plausible(factor: float) -> float:
    if not 0 <= factor <= MOST_FACTOR:
        raise ValueError(
            f"{factor:g} is no factor from 0 to {MOST_FACTOR}. Write 1.08 for 8% more, or 0.67 for "
            "a third less."
        )
    return factor


Factor = Annotated[float, AfterValidator(_plausible)]


class _Staffed(Shift):
    count: Annotated[int | dict[str, int], one_or_table(Count, Days)] = 1

    @property
    def shift(self) -> dict[str, Any]:
        """The shift's keys, as a scenario writes them."""
        return {key: each for key, each in self if key in Shift.model_fields and each is not None}

    @model_validator(mode="after")
    def _has_somebody(self) -> Self:
        if not any(self.by_day("count")):
            raise MistakeError("count", "This adds nobody. Write 1 or more.")
        return self


class AddedShift(_Staffed):
    unit: str | None = None  # or an ambulance service's base

    @model_validator(mode="before")
    @classmethod
    def _base_is_a_unit(cls, table: Any) -> Any:
        if isinstance(table, dict) and "base" in table and "unit" not in table:
            table = {"unit" if key == "base" else key: value for key, value in table.items()}
        return table


class FastTrack(_Staffed):
    classes: Annotated[list[str], _listed, Field(min_length=1)]
    minutes: Duration | None = None
    share: Annotated[float, Field(gt=0, le=1)] = 1.0  # of those classes, who are sent there


class Option(Section):
    label: Name | None = None
    add_shift: Annotated[list[AddedShift], _listed, Field(max_length=MOST_ADDED_SHIFTS)] = []
    fast_track: FastTrack | None = None
    boarding: Factor | None = None
    values: dict[str, Any] = Field(default_factory=dict, alias="set")
    cost_per_week: Number | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.add_shift or self.fast_track or self.values or self.boarding is not None):
            raise ValueError(
                "This option changes nothing. Give it add_shift, fast_track, boarding or set. "
                "Doing nothing is always appraised, as `today`."
            )
        return self


class Options(Section):
    currency: Currency = ""
    demand: Annotated[list[Factor], _listed, Field(min_length=1, max_length=MOST_LEVELS)] = [1.0]
    options: Annotated[dict[Name, Option], Field(min_length=1, max_length=MOST_OPTIONS)]

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len(set(self.demand)) < len(self.demand) or 0 in self.demand:
            raise MistakeError("demand", "Give each level once, and none of 0.")
        labels = {TODAY_LABEL.lower(): TODAY}
        for name, option in self.options.items():
            if name.strip().lower() == TODAY:
                raise MistakeError(
                    f"options.{name}",
                    "This name stands for doing nothing, which is always run. Choose another.",
                )
            other = labels.setdefault((option.label or name).lower(), name)
            if other != name:
                raise MistakeError(
                    f"options.{name}.label", f"The option '{other}' has this label. Write another."
                )
        return self


class WeeklyStaffing(NamedTuple):
    """What a plan puts on duty in a week."""

    money: float  # for the hours that have a price
    unpriced: dict[str, float]  # the other hours, by unit or base


def flattened(spec: Section, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values of `set` by dotted key, whether or not their keys were put in quotes."""
    return dict(each for key in values for each in _leaves(spec, _parts(key), values[key]))


def _parts(key: str) -> list[str]:
    try:
        return key_parts(key)
    except ValueError:  # such as a name with a space in it
        return [part.strip() for part in key.split(".")]


def _leaves(spec: Section, path: list[str], value: Any) -> Iterator[tuple[str, Any]]:
    """A week, a table of shares, a whole duration or a new part is one value."""
    found = checked_at(spec, path)
    if isinstance(found, dict):
        found = next(iter(found.values()), None)
    is_table = isinstance(value, Mapping) and value and "distribution" not in value
    if is_table and isinstance(found, Section):
        for key in value:
            yield from _leaves(spec, [*path, *_parts(str(key))], value[key])
    else:
        yield dotted(path), value
