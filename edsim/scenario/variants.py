"""A scenario's named variants, such as a flu surge, each read as a system of its own."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import tomlkit
from pydantic import Field
from tomlkit.items import InlineTable

from edsim.errors import InputError
from edsim.scenario.durations import Duration
from edsim.scenario.schema import MistakeError, Name, Section, require_known, validated
from edsim.scenario.system import System
from optimize.arrays import Floats
from optimize.problem.space import Space

NORMAL, NORMAL_LABEL = "normal", "Normal"
PROBES = 20

QUESTION = (
    *("format", "system", "name", "description", "assumptions", "response_unit"),
    *("decisions", "constraints", "objectives", "limits", "variants", "run.replications"),
)
"""The keys that state the question, which is the same in every variant."""


class VariantSpec(Section):
    """The keys of [variants.NAME] that are its own. Every other is a change to the scenario."""

    label: Name | None = None
    fewer: dict[str, Annotated[int, Field(ge=1, le=1000)]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Variant:
    name: str
    label: str
    system: System
    changes: dict[str, Any]  # by dotted key
    fewer: Floats  # by variable: what is out of service, whatever the plan


def reduced(plans: Floats, fewer: Floats) -> Floats:
    """The plans as they work out with some of their rooms or ambulances out of service."""
    return np.where(fewer > 0, np.maximum(plans - fewer, 0), plans)


def read_variants(system: System) -> list[Variant]:
    """The scenario as written and then each variant, or nothing if it lists none."""
    if not system.spec.variants:
        return []
    if not system.replayable:
        raise MistakeError(
            "variants",
            "edsim cannot change the inputs of your own simulator. Remove this table, and let "
            "the simulator run each case.",
        )
    size = len(system.problem("compiled").space)
    tables: Any = tomlkit.parse(system.text)["variants"]
    variants = [Variant(NORMAL, NORMAL_LABEL, system, {}, np.zeros(size))]
    for name, table in tables.items():
        try:
            variants.append(_read(system, name, table))
        except MistakeError as mistake:
            raise MistakeError(f"variants.{name}.{mistake.key}".rstrip("."), str(mistake)) from None
    return variants


def _read(system: System, name: str, table: Mapping[str, Any]) -> Variant:
    if name == NORMAL:
        raise MistakeError("", "This name stands for the scenario as written. Choose another.")
    source, given = f"{system.source}: variants.{name}", system.spec.variants[name]
    own = {key: given[key] for key in given if key in VariantSpec.model_fields}
    spec = validated(VariantSpec, own, source)
    changes: dict[str, Any] = {}
    for key in [key for key in table if key not in own]:
        path = [part.strip(" \"'") for part in key.split(".")]
        changes.update(_changes(system.spec, path, table[key]))
    for key in changes:
        if any(f"{key}.".startswith(f"{fixed}.") for fixed in QUESTION):
            raise MistakeError(
                key, "A variant changes the system, not the question. Set this outside [variants]."
            )
    # The rules are about the plan as it is made, so a variant need not meet them.
    changed = system.changed({"variants": None, "constraints": [], **changes}, source)
    _require_same_plans(system, changed)
    fewer = _fewer(system.problem("compiled").space, spec.fewer)
    unread = {"variants", "constraints"}
    same = changed.spec.model_dump(exclude=unread) == system.spec.model_dump(exclude=unread)
    if same and not fewer.any():
        raise InputError(
            f"{source}: This variant changes nothing. Give it a new value, such as "
            "`arrivals.scale = 1.2`."
        )
    return Variant(name, spec.label or name, changed, changes, fewer)


def _changes(spec: Section, path: list[str], value: Any) -> Iterator[tuple[str, Any]]:
    """Dotted keys lead to single values. A duration or a week in braces is one value."""
    if isinstance(value, Mapping) and (not isinstance(value, InlineTable) or _is_table(spec, path)):
        for key in value:
            yield from _changes(spec, [*path, key], value[key])
        return
    parts = [
        p if re.fullmatch(r"[\w-]+", p, re.A) else json.dumps(p, ensure_ascii=False) for p in path
    ]
    yield ".".join(parts), value.unwrap() if hasattr(value, "unwrap") else value


def _is_table(spec: Section, path: list[str]) -> bool:
    """Whether the scenario has a table of keys here, or a table of such tables."""
    found: Any = spec
    for part in path:
        found = dict(found).get(part) if isinstance(found, dict | Section) else None
    if isinstance(found, dict):
        found = next(iter(found.values()), None)
    return isinstance(found, Section) and not isinstance(found, Duration)


def _fewer(space: Space, counts: Mapping[str, int]) -> Floats:
    fewer = np.zeros(len(space))
    for name, count in counts.items():
        require_known(f"fewer.{name}", name, space.names, "variable")
        if not space.integer[space.index(name)]:
            raise MistakeError(f"fewer.{name}", "This is no count. Name rooms or ambulances.")
        fewer[space.index(name)] = count
    return fewer


def _require_same_plans(system: System, variant: System) -> None:
    """A plan must mean the same in both, and must not undo what the variant changes."""
    space, own = (each.problem("compiled").space for each in (system, variant))
    moved = [name for name, now in system.today.items() if variant.today.get(name, now) != now]
    if decided := moved or (space.names == own.names and system.overridden(variant)):
        raise MistakeError(
            "",
            f"This changes what the plan decides ({decided[0]}), so every plan would undo it. To "
            "put rooms or ambulances out of service whatever the plan, write "
            "`fewer = { VARIABLE = 1 }` instead. Otherwise take it out of [decisions].",
        )
    if (
        space.names != own.names
        or (space.integer & ((own.low > space.low) | (own.high < space.high))).any()
    ):
        raise MistakeError(
            "",
            "This changes which plans there are, and every variant needs the same variables. "
            "Leave the bases that may gain or lose ambulances enough to do so.",
        )
    cube = np.random.default_rng(0).random((PROBES, len(space)))
    plans = space.round(space.low + cube * (space.high - space.low))
    if (own.canonical(space.canonical(plans)) != own.canonical(plans)).any():
        raise MistakeError(
            "",
            "This tells apart bases that the plan treats as interchangeable. Change them all "
            "alike, or leave this one out of `relocate`.",
        )
