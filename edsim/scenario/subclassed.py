"""A released way to add a system: a subclass of `Scenario`, with `System`'s methods underscored."""

import tomllib
from collections.abc import Mapping
from typing import Any

from edsim.scenario.editing import edited
from edsim.scenario.schema import validated
from edsim.scenario.system import System

METHODS = (
    *("problem", "linear_costs", "refusal", "meter", "warnings", "log", "replay"),
    *("in_brief", "measure_tables"),  # which `edsim.report.text.systems` looks for
)


def subclassed(scenario: Any, table: Mapping[str, Any]) -> System:
    """The `System` that such a scenario's methods make."""

    def changed(changes: Mapping[str, Any], source: str) -> Any:
        text = edited(scenario.text, changes, source)
        return type(scenario)(text, tomllib.loads(text), source).system

    scenario.spec = validated(scenario.spec_type, table, scenario.source)
    members: dict[str, Any] = {
        "spec_type": scenario.spec_type,
        "replayable": getattr(scenario, "_replayable", True),
        "changed": staticmethod(changed),
    }
    for name in METHODS:
        members[name] = staticmethod(getattr(scenario, f"_{name}"))
    system: System = type("Subclassed", (System,), members)(scenario.text, table, scenario.source)
    return system
