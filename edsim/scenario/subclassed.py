"""A released way to add a system: a subclass of `Scenario`, with `System`'s methods underscored."""

import tomllib
from collections.abc import Mapping
from typing import Any

from edsim.scenario.editing import edited
from edsim.scenario.schema import validated
from edsim.scenario.system import System


def subclassed(scenario: Any, table: Mapping[str, Any]) -> System:
    """The `System` that such a scenario's methods make."""

    def changed(changes: Mapping[str, Any], source: str) -> Any:
        text = edited(scenario.text, changes, source)
        return type(scenario)(text, tomllib.loads(text), source).system

    scenario.spec = validated(scenario.spec_type, table, scenario.source)
    methods = {name: getattr(scenario, f"_{name}") for name in System.__abstractmethods__}
    members: dict[str, Any] = {
        n: staticmethod(f) for n, f in (methods | {"changed": changed}).items()
    }
    members |= {
        "spec_type": scenario.spec_type,
        "replayable": getattr(scenario, "_replayable", True),
    }
    system: System = type("Subclassed", (System,), members)(scenario.text, table, scenario.source)
    return system
