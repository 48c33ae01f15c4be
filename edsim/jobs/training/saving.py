"""Save a model with a note of where its samples came from, and keep the one that it replaces."""

import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, TypeAlias

from edsim.errors import InputError
from edsim.loading import parse_scenario
from edsim.scenario import Scenario
from edsim.scenario.files import digests
from surrogate.saving import files

if TYPE_CHECKING:
    from surrogate import Surrogate

ORIGIN = "origin"

Origin: TypeAlias = dict[str, str]
"""{"scenario": its name, "text": its TOML}, or {"table": its name}.

A scenario that names tables has "inputs" too, their digests.
"""

PARTIAL = ".partial"


def scenario_origin(scenario: Scenario) -> Origin:
    origin = {"scenario": scenario.name, "text": scenario.text}
    if scenario.system.inputs:
        origin["inputs"] = " ".join(digests(scenario.system.inputs).values())
    return origin


def table_origin(name: str) -> Origin:
    return {"table": name}


def change_of_origin(model: "Surrogate", origin: Origin) -> str | None:
    """How samples from `origin` may differ from the model's, unless they are known not to."""
    doubt = "so edsim cannot tell whether these samples are of the same system"
    match model.notes.get(ORIGIN), origin:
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


def save_model(model: "Surrogate", path: Path, scenario: Scenario | None = None) -> Path | None:
    """Save in `path`, noting the `scenario` of its samples. Returns where the old model is kept.

    A model with the very same weights, as a repeated run makes, is not kept twice.
    """
    from surrogate.saving.serialization import encode  # loads PyTorch

    if scenario is not None:
        model = replace(model, notes={**model.notes, ORIGIN: scenario_origin(scenario)})
    description, weights = encode(model)
    files.require_replaceable(path)
    old = path / files.WEIGHTS
    earlier = _keep(path) if old.is_file() and old.read_bytes() != weights else None
    files.write(path, description, weights)
    return earlier


def beside(path: Path, ending: str) -> Path:
    """A name next to a model's folder, which itself holds nothing but the model."""
    named = path.resolve() if path.name in ("", "..") else path
    return named.with_name(f"{named.name}-{ending}")


def _keep(path: Path) -> Path:
    """A copy under the next free number. It appears whole or not at all."""
    archive = beside(path, "earlier")
    try:
        archive.mkdir(exist_ok=True)
        for abandoned in archive.glob(f"{PARTIAL}*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        taken = [int(entry.name) for entry in archive.iterdir() if entry.name.isdecimal()]
        kept = archive / str(max(taken, default=0) + 1)
        with TemporaryDirectory(dir=archive, prefix=PARTIAL) as temporary:
            Path(shutil.copytree(path, Path(temporary, "model"))).rename(kept)
    except OSError as error:
        raise InputError(
            f"{archive}: Cannot keep the old model here ({error.strerror or error}), so it was not "
            "replaced. Free some space, or choose another folder for --out."
        ) from None
    return kept
