"""Save a model without losing the one that it replaces."""

import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from edsim.errors import InputError
from edsim.jobs.training.origins import NOTE, scenario_origin
from edsim.scenario import Scenario
from surrogate import files

if TYPE_CHECKING:
    from surrogate import Surrogate

PARTIAL = ".partial"


def save_model(model: "Surrogate", path: Path, scenario: Scenario | None = None) -> Path | None:
    """Save in `path`, noting the `scenario` of its samples. Returns where the old model is kept.

    A model with the very same weights, as a repeated run makes, is not kept twice.
    """
    from surrogate.serialization import encode  # loads PyTorch

    if scenario is not None:
        model = replace(model, notes={**model.notes, NOTE: scenario_origin(scenario)})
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
    shelf = beside(path, "earlier")
    try:
        shelf.mkdir(exist_ok=True)
        for abandoned in shelf.glob(f"{PARTIAL}*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        taken = [int(entry.name) for entry in shelf.iterdir() if entry.name.isdecimal()]
        kept = shelf / str(max(taken, default=0) + 1)
        with TemporaryDirectory(dir=shelf, prefix=PARTIAL) as temporary:
            Path(shutil.copytree(path, Path(temporary, "model"))).rename(kept)
    except OSError as error:
        raise InputError(
            f"{shelf}: Cannot keep the old model here ({error.strerror or error}), so it was not "
            "replaced. Free some space, or choose another folder for --out."
        ) from None
    return kept
