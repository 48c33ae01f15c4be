"""The scenario that a refit starts from: what it keeps of it, and the scenario that results."""

import tomllib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from edsim.calibration.calls.jobs import STAND_IN
from edsim.calibration.outcome import Calibrated, Refit
from edsim.calibration.refitting import edits
from edsim.calibration.refitting.edits import Merge, as_calibrated, own_fits
from edsim.calibration.refitting.statements import (
    comments_in,
    retold,
    sections_of,
    text_of,
)
from edsim.errors import InputError
from edsim.loading import parse_scenario
from edsim.scenario import Scenario, System
from edsim.scenario.changes import bare, rebuilt
from edsim.scenario.editing import Table, differences, dotted, edited
from edsim.scenario.merging import Path, size_of
from edsim.scenario.original import original_text

OF_THE_MODEL = ("arrivals", "days", "classes", "map", "service", "priorities", "demand", "changes")
FITTED_TABLES = (*OF_THE_MODEL, "units")
UNRECORDED = (
    "This scenario holds no copy of what calibration first wrote, so an edit of a measured or "
    "fitted number, or of its assumptions and doubts, could not be told and was replaced. A value "
    "with a remark of your own beside it was kept."
)


class Earlier:
    """`new_keys` are those of the roster, the bases or the hospitals that flags give afresh."""

    def __init__(self, scenario: Scenario, new_keys: tuple[str, ...] = ()) -> None:
        if list(scenario.system.table.get("hospitals", {})) in ([], [STAND_IN]):
            new_keys += edits.HOSPITALS  # none is real, so the fit assumes one if the log needs it
        self.scenario, self.new_keys = scenario, new_keys
        self.has_new_roster = bool(set(new_keys) & {*edits.ROSTER, *edits.FLEET})
        self.ours = {key: v for key, v in scenario.system.table.items() if key != "fits"}
        self.base = as_calibrated(scenario)
        self.renamed = _renamed_classes(self.base, self.ours)
        if self.renamed:
            classes = self.base["classes"].items()
            self.base["classes"] = {self.renamed.get(name, name): each for name, each in classes}

    def _merges(self) -> Iterator[tuple[Merge, str]]:
        """The fullest first, each with what it gives up."""
        every = (*edits.QUESTION, *edits.DECISIONS, *edits.FORM, *edits.ROSTER, *edits.FLEET)
        kept = tuple(key for key in (*every, *edits.HOSPITALS) if key not in self.new_keys)
        renewed = (*edits.RENEWED, *self.new_keys)
        if self.has_new_roster:  # its decisions are written anew, unless the user wrote them
            kept = tuple(key for key in kept if key not in (*edits.DECISIONS, "units.*.lists"))
            if self.scenario.spec.original:
                yield Merge(kept, renewed), ""
            renewed += edits.DECISIONS
            yield Merge(kept, renewed), "The decisions and constraints are written anew"
        else:
            yield Merge(kept, renewed), ""
        yield Merge(kept, renewed, with_edits=False), "Your edits of the model could not be kept"

    def with_edits(self, fresh: System) -> System:
        """A model in the making as it will be written, so that it is fitted that way."""
        for merge, _ in self._merges():
            table = bare(merge(self.base, self.ours, fresh.table))
            try:
                return rebuilt(self.scenario.system, table, fresh.source)
            except InputError:
                continue
        return fresh

    def refitted(self, fresh: Calibrated, kept: list[str]) -> Calibrated:
        """`fresh` with the scenario that joins both. `kept` says what its fit was held to."""
        table, failure = dict(fresh.scenario.system.table), ""
        fits = table.pop("fits", {}) | own_fits(self.scenario)
        for merge, given_up in self._merges():
            merged = merge(self.base, self.ours, table) | ({"fits": fits} if fits else {})
            try:
                scenario = self._parsed(self._text(fresh.scenario.text, merged))
            except InputError as error:
                failure = failure or str(error).removeprefix(f"{self.scenario.source}: ")
                continue
            paths = [path for path in merge.edits if merge.with_edits and path != ("name",)]
            warnings = [f"{given_up}. They did not suit the refit: {failure}"] * bool(failure)
            notes = [f"{given_up}, for the new roster."] * bool(given_up and not failure)
            notes += [UNRECORDED] * (self.scenario.spec.original is None)
            refit = Refit(
                source=self.scenario.source,
                kept=[*kept, *self._kept(merge, paths), *notes],
                edits=[dotted(path) for path in paths],
                changes=list(_changes(self.ours, merged, ())),
            )
            warnings += _of_demand(self.ours)
            return replace(
                fresh, scenario=scenario, refit=refit, warnings=warnings + fresh.warnings
            )
        raise InputError(
            f"{self.scenario.source}: Its question does not suit the model of this log. {failure} "
            "Mend that in the scenario, give a longer log, or calibrate without --from."
        )

    def _kept(self, merge: Merge, paths: list[Path]) -> Iterator[str]:
        rest = ", and its decisions and constraints" * ("decisions" in merge.kept)
        yield f"The question: its objectives and limits{rest}."
        if paths:
            yield f"Your edits: {', '.join(map(dotted, paths))}."
        if names := own_fits(self.scenario):
            yield f"Your own fits: {', '.join(names)}."

    def _text(self, fresh: str, table: Table) -> str:
        old, own = sections_of(self.scenario.text), own_fits(self.scenario)
        old = [
            s for s in old if s.header.path[:1] != ("fits",) or set(s.header.path[1:2]) <= set(own)
        ]
        generated = comments_in(fresh) | comments_in(original_text(self.scenario.spec) or "")

        text = retold(text_of(old), fresh, table, generated)
        try:
            if tomllib.loads(text) == table:
                return text
        except tomllib.TOMLDecodeError:
            pass  # it is laid out in a way that the lines of the fresh text do not join
        changes = differences(self.scenario.system.table, table)
        return edited(self.scenario.text, changes, self.scenario.source)

    def _parsed(self, text: str) -> Scenario:
        return parse_scenario(text, self.scenario.source, self.scenario.system.origin)


def _renamed_classes(base: Table, ours: Table) -> dict[str, str]:
    was, now = (list(table.get("classes", {})) for table in (base, ours))
    pairs = zip(was, now, strict=True) if len(was) == len(now) else ()
    return {old: new for old, new in pairs if old not in now and new not in was}


def _of_demand(ours: Table) -> list[str]:
    if (scale := ours.get("arrivals", {}).get("scale", 1)) == 1:
        return []
    return [
        f"Your arrivals.scale of {scale:g} is kept, and multiplies the rates of this log. If it "
        "stood for a change that has since come, set it to 1."
    ]


def _changes(old: Any, new: Any, path: Path) -> Iterator[dict[str, Any]]:
    """Each value of the model that differs. A duration or a week is given by its mean."""
    if old == new or (path and path[0] not in FITTED_TABLES) or path == ("demand",):
        return
    is_value = path[-1:] in (("per_hour",), ("share",), ("rooms",)) and len(path) > 1
    if isinstance(old, dict) and isinstance(new, dict) and not (is_value or "distribution" in old):
        for key in old | new:
            yield from _changes(old.get(key), new.get(key), (*path, key))
        return
    is_sized = is_value or not any(
        isinstance(v, dict) and "distribution" not in v for v in (old, new)
    )
    before, after = (size_of(value) if is_sized else None for value in (old, new))
    kind = "added" if old is None else "removed" if new is None else "changed"
    yield {"key": dotted(path), "kind": kind, "old": before, "new": after}
