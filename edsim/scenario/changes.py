"""A change is new values at dotted keys. What-ifs, options, variants and fits are all written so.

`editing` applies a change, and `System.carried` joins two changes of one scenario, so that each
reaches the other: more demand under another fit, or an option in a bad month.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import tomlkit
from tomlkit.items import InlineTable

from edsim.scenario.durations import Duration
from edsim.scenario.editing import Table, differences, dotted
from edsim.scenario.schema import MistakeError, S, Section, checked_at, validated
from edsim.scenario.system import System

QUESTION = (
    *("format", "system", "name", "description", "assumptions", "doubts", "response_unit"),
    *("decisions", "constraints", "objectives", "limits", "variants", "fits", "run.replications"),
    *("run.search_replications", "extension", "original", "currency", "calibration"),
)
"""The keys that state the question, which no change of the system may alter."""

NOT_INHERITED = ("variants", "fits", "original", "calibration", "constraints")
"""A changed system has no variants or fits, and no constraints, which apply to the plan as made."""

T = TypeVar("T")


def read_each(
    system: System, kind: str, own: type[S], read: Callable[[str, S, dict[str, Any]], T]
) -> list[T]:
    """Read the tables [KIND.NAME]. `read` gets a name, its `own` keys, and the rest as changes."""
    if not system.replayable:
        raise MistakeError(
            kind,
            "edsim cannot change the inputs of your own simulator. Remove this table, and let "
            "the simulator run each case.",
        )
    tables: Any = getattr(system.spec, kind)
    if any(key not in own.model_fields for table in tables.values() for key in table):
        tables = tomlkit.parse(system.text)[kind]  # slower, but it tells inline tables apart
    found = []
    for name, table in tables.items():
        given = getattr(system.spec, kind)[name]
        keys = {key: given[key] for key in given if key in own.model_fields}
        spec = validated(own, keys, f"{system.source}: {kind}.{name}")
        changes = by_dotted_key(system.spec, {key: table[key] for key in table if key not in keys})
        try:
            found.append(read(name, spec, changes))
        except MistakeError as mistake:
            raise MistakeError(f"{kind}.{name}.{mistake.key}".rstrip("."), str(mistake)) from None
    return found


def by_dotted_key(spec: Section, table: Mapping[str, Any]) -> dict[str, Any]:
    """A nested table of changes, with one dotted key for each value."""
    changes: dict[str, Any] = {}
    for key, value in table.items():
        changes.update(_changes(spec, [part.strip(" \"'") for part in key.split(".")], value))
    return changes


def is_question(key: str, free: Collection[str] = ()) -> bool:
    """Whether a key is part of the planning question, leaving aside those that are `free`."""
    return any(f"{key}.".startswith(f"{fixed}.") for fixed in QUESTION if fixed not in free)


def require_same_question(keys: Iterable[str], noun: str, free: Collection[str] = ()) -> None:
    for key in keys:
        if is_question(key, free):
            raise MistakeError(
                key, f"A {noun} changes the system, not the question. Set this outside [{noun}s]."
            )


def bare(table: Mapping[str, Any]) -> Table:
    """What a changed system inherits of a scenario's table."""
    return {key: value for key, value in table.items() if key not in NOT_INHERITED}


def rebuilt(system: System, table: Table, source: str) -> System:
    """A system of the same kind, with the same files at hand, from another table."""
    return system.changed(differences(system.table, table, depth=1), source)


def is_unaltered(system: System, other: System) -> bool:
    unread = set(NOT_INHERITED)
    return other.spec.model_dump(exclude=unread) == system.spec.model_dump(exclude=unread)


def _changes(spec: Section, path: list[str], value: Any) -> Iterator[tuple[str, Any]]:
    """Dotted keys lead to single values. A duration or a week in braces is one value."""
    if isinstance(value, Mapping) and (not isinstance(value, InlineTable) or _is_table(spec, path)):
        for key in value:
            yield from _changes(spec, [*path, key], value[key])
    else:
        yield dotted(path), value.unwrap() if hasattr(value, "unwrap") else value


def _is_table(spec: Section, path: list[str]) -> bool:
    """Whether the scenario has a table of keys here, or a table of such tables."""
    found = checked_at(spec, path)
    if isinstance(found, dict):
        found = next(iter(found.values()), None)
    return isinstance(found, Section) and not isinstance(found, Duration)
