"""The parts that every scenario file is made of, and their errors in a planner's words."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date, time
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from edsim.errors import InputError
from optimize.errors import suggestion

LARGEST = 1e9
ERRORS_SHOWN = 5
JOINERS = dict.fromkeys([0x200C, 0x200D])  # unprintable, but part of Persian words and of emoji

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]


class MistakeError(ValueError):
    """A mistake at a dotted key, counted from the table that is being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class UnknownKeyError(MistakeError):
    """A key that its table does not have."""


def _printable(name: str) -> str:
    visible = " ".join(name.translate(JOINERS).split())
    if not visible or len(name) > 200 or not visible.isprintable():
        raise ValueError("A name needs 1 to 200 printable characters. Rename it.")
    return name


Name = Annotated[str, AfterValidator(_printable)]
ONE_OR_LIST = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)


class Section(BaseModel):
    """A table of a scenario file: frozen, strictly typed, and with no key left unread."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known:
                    raise UnknownKeyError(key, f"Unknown key. {suggestion(key, known)}")
        return table


def checked_at(spec: Section, path: Iterable[str]) -> Any:
    """The checked value at a path of keys, or None if there is none."""
    found: Any = spec
    for part in path:
        found = dict(found).get(part) if isinstance(found, dict | Section) else None
    return found


def checker(kind: Any) -> Callable[[str, Any], Any]:
    """A function that reads the value at a key as that kind, or says what is wrong there."""
    adapter = cache(lambda: TypeAdapter(kind, config=Section.model_config))  # slow to build

    def checked(key: str, value: Any) -> Any:
        try:
            return adapter().validate_python(value)
        except ValidationError as error:
            raise MistakeError(key, explain(error.errors()[0])) from None

    return checked


def one_or_table(kind: Any, keys: Any = str) -> PlainValidator:
    """One value, or a table of them. A plain union would complain of each mistake twice."""
    value, key = checker(kind), checker(keys)

    def read(given: Any) -> Any:
        if not isinstance(given, dict):
            return value("", given)
        return {key(name, name): value(name, each) for name, each in given.items()}

    return PlainValidator(read)


def require_known(key: str, name: str, known: Mapping[str, Any] | list[str], kind: str) -> None:
    if name not in known:
        raise MistakeError(key, f"There is no {kind} '{name}'. {suggestion(name, known)}")


S = TypeVar("S", bound=Section)


def validated(section: type[S], table: Mapping[str, Any], source: str) -> S:
    try:
        return section.model_validate(table)
    except ValidationError as error:
        lines = [f"{source}: {explain(e)}{_if_misplaced(e, section)}" for e in error.errors()]
        if len(lines) > ERRORS_SHOWN:
            lines[ERRORS_SHOWN:] = [f"... and {len(lines) - ERRORS_SHOWN} more."]
        raise InputError("\n".join(lines)) from None


def _if_misplaced(details: ErrorDetails, top: type[Section]) -> str:
    """A hint for a top-level key that was added at a file's end, and so is in its last table."""
    cause = details.get("ctx", {}).get("error")
    keys = [*details["loc"], *([cause.key] if isinstance(cause, UnknownKeyError) else [])]
    is_stray = details["type"] == "model_type" or isinstance(cause, UnknownKeyError)
    field = top.model_fields.get(str(keys[-1])) if is_stray and len(keys) > 1 else None
    if field is None or not isinstance(field.default, str | list):
        return ""
    return f" If `{keys[-1]}` is for the whole scenario, move it above the first [table]."


REMEDIES = {
    "missing": "This key is missing. Add it.",
    "finite_number": "{value} is not a finite number. Write a number.",
    "greater_than": "{value} is too small. Write a number above {gt:g}.",
    "greater_than_equal": "{value} is too small. Write {ge:g} or more.",
    "less_than_equal": "{value} is too large. Write {le:,.10g} or less.",
    "int_type": "{value} is not a whole number. Write one, without quotes or a decimal point.",
    "float_type": "{value} is not a number. Write one, without quotes.",
    "bool_type": "{value} is neither true nor false. Write one of these, without quotes.",
    "string_type": "{value} is not text. Put it in quotes.",
    "list_type": "{value} is not a list. Put it in [square brackets].",
    "dict_type": "{value} is not a table. Write it as {{ key = value }}.",
    "model_type": "{value} is not a table. Write it as {{ key = value }}.",
    "literal_error": "{value} is not known here. Write {expected}.",
    "too_short": "This is empty or too short. Give at least {min_length}.",
    "too_long": "This has {actual_length:,} entries, and the limit is {max_length:,}. Remove some.",
}


def as_written(value: Any) -> str:
    """A value much as the file has it, cut short if long."""
    text = str(value).lower() if isinstance(value, bool | date | time) else repr(value)
    return text if len(text) <= 60 else f"{text[:56]} ..."


def explain(details: ErrorDetails, *, place: bool = True) -> str:
    """One of pydantic's errors as "key: cause and remedy". Lists count from 1, as people do."""
    context = details.get("ctx", {})
    if details["type"] == "too_long" and context["actual_length"] is None:  # it stopped counting
        context = context | {"actual_length": len(details["input"])}
    keys = [f"[{key + 1}]" if isinstance(key, int) else key for key in details["loc"]]
    if cause := context.get("error"):
        message = str(cause)
        if isinstance(cause, MistakeError):
            keys.append(cause.key)
    elif details["type"] in REMEDIES:
        message = REMEDIES[details["type"]].format(value=as_written(details["input"]), **context)
    else:
        message = details["msg"]
    key = ".".join(key for key in keys if key and key != "[key]").replace(".[", "[")
    return f"{key}: {message}" if key and place else message
