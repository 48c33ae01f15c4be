"""Where a model's samples came from, as its notes record it."""

from typing import TYPE_CHECKING, TypeAlias

from edsim.errors import InputError
from edsim.loading import parse_scenario
from edsim.scenario import Scenario
from edsim.scenario.files import digests

if TYPE_CHECKING:
    from surrogate import Surrogate

NOTE = "origin"

Origin: TypeAlias = dict[str, str]
"""{"scenario": its name, "text": its TOML}, or {"table": its name}.

A scenario that names tables has "inputs" too, their digests.
"""


def scenario_origin(scenario: Scenario) -> Origin:
    inputs = " ".join(digests(scenario.system.inputs).values())
    return {"scenario": scenario.name, "text": scenario.text} | (
        {"inputs": inputs} if inputs else {}
    )


def table_origin(name: str) -> Origin:
    return {"table": name}


def change_of_origin(model: "Surrogate", origin: Origin) -> str | None:
    """How samples from `origin` may differ from the model's, unless they are known not to."""
    doubt = "so edsim cannot tell whether these samples are of the same system"
    match model.notes.get(NOTE), origin:
        case {"scenario": name, "inputs": _} as old_origin, {"text": _}:
            changed = f"The scenario or its tables have changed since it was trained on '{name}'."
            return None if old_origin == origin else changed
        case {"scenario": name, "text": str(old)}, {"text": new}:
            try:
                was, now = (parse_scenario(text, saved_early=True).system for text in (old, new))
                key = was.difference(now)
            except InputError:
                return f"It was trained on the scenario '{name}', which cannot be read, {doubt}."
            if not key:
                return None
            return f"The scenario has changed since it was trained on '{name}', first at {key}."
        case {"scenario": name}, _:
            return f"It was trained on the scenario '{name}', and a table names none, {doubt}."
        case {"table": name}, _:
            return f"It was trained on the table {name}, which names no scenario, {doubt}."
    return f"It does not record what it was trained on, {doubt}."
