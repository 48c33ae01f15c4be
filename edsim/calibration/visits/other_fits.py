"""The other models that a log allows, as the [fits] of the scenario that is written."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edsim.calibration.visits.model import Model
from edsim.calibration.visits.roster import stretches
from edsim.calibration.visits.writing import Draft
from edsim.scenario.inline import inline, key

LABELS = {
    "weaker": "Load matters less",
    "stronger": "Load matters more",
    "thin_nights": "Less doctors' time at night, more in the afternoon",
    "thin_days": "Less doctors' time around noon, more at night",
    "thin_evenings": "Less doctors' time in the evening, more in the morning",
}
SCALED = ("mean", "sd", "shape", "pace_sd", "after")


def fits_text(draft: Draft, others: Sequence[tuple[str, Model]]) -> str:
    """`others` have a name from LABELS, or none if they are other forms."""
    tables, written = {}, tomllib.loads(draft.text)
    for kind, model in others:
        name, label = (kind, LABELS[kind]) if kind else _named(model, draft.model)
        other, removed = tomllib.loads(replace(draft, model=model).text), list[str]()
        lines = [
            line
            for part in ("days", "units", "classes")
            for line in _differences(part, written[part], other[part], removed)
        ]
        for unit, added in zip(draft.streams.names, model.added, strict=True):
            if added.any():
                periods = stretches(added.astype(np.int64))
                lines.append(f"units.{key(unit)}.effective = {inline({'add': periods})}")
        if removed:
            lines.append(f"without = {inline(removed)}")
        if lines:
            tables[name] = "\n".join([f"[fits.{name}]", f"label = {inline(label)}", *lines])
    return "\n" + "\n\n".join(tables.values()) + "\n" if tables else ""


def features(model: Model) -> dict[str, str]:
    """What makes patients wait in it: a word for each part, and the phrase for a reader."""
    lists = int(model.lists.max())
    parts = [
        (lists == 1, "one_queue", "one queue"),
        (lists > 1, f"lists_{lists}", f"{lists} separate lists"),
        (model.held.any(), "held", "rooms held until departure"),
        (model.review.any(), "reviews", "second visits"),
        (model.desk, "desk", "a queue at a front desk"),
        (model.hurry, "hurry", "doctors who hurry when busy"),
        (model.in_cubicle.any(), "cubicles", "cubicles that fill"),
    ]
    return {word: phrase for has_it, word, phrase in parts if has_it}


def _named(model: Model, written: Model) -> tuple[str, str]:
    parts, ratio = features(model), model.rooms.sum() / written.rooms.sum()
    if not 2 / 3 < ratio < 1.5:
        more, pace = ("more", "slower") if ratio > 1 else ("fewer", "quicker")
        parts[f"{more}_doctors"] = f"{more} and {pace} doctors"
    return "_".join(parts), ", ".join(parts.values()).capitalize()


def _differences(path: str, ours: Any, theirs: Any, removed: list[str]) -> Iterator[str]:
    """Adds the keys that are not theirs to `removed`."""
    name = path.rpartition(".")[2]
    is_table = isinstance(ours, dict) and isinstance(theirs, dict) and name not in ("next", "rooms")
    if ours == theirs:
        return
    if is_table and "distribution" in ours:
        factors = {n: _ratio(theirs[n], ours[n]) for n in SCALED if n in ours}
        yield f"times.{path} = {inline(factors)}"
    elif is_table:
        removed += [f"{path}.{key(inner)}" for inner in ours if inner not in theirs]
        for inner, value in theirs.items():
            yield from _differences(f"{path}.{key(inner)}", ours.get(inner), value, removed)
    elif name in SCALED and ours:
        yield f"times.{path} = {_ratio(theirs, ours)}"
    else:
        yield f"{path} = {inline(theirs)}"


def _ratio(value: float, to: float) -> float:
    return float(f"{value / to:.4g}")
