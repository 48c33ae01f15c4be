"""Tell a user's edits from what calibration wrote, and join them to a fresh calibration."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

from edsim.calibration.outcome import Calibrated, Refit
from edsim.calibration.refitting.statements import (
    at,
    comments_in,
    remarks_in,
    rewritten,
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

# Each of these is a dotted key, with a shell's pattern for each part.
RENEWED = ("calibration", "original")
QUESTION = ("description", "currency", "objectives", "limits", "variants", "run")
DECISIONS = ("decisions", "constraints")
ROSTER = ("units.*.rooms", "units.*.shifts", "units.*.open", "units.*.at_closing")
FLEET, HOSPITALS, CUBICLES = ("bases",), ("hospitals",), ("units.cubicles",)
FORM = ("service.free_when", "map.coordinates", "map.unit", "units.*.lists")
SENTENCES = ("assumptions", "doubts.caveats", "doubts.data_wanted")
SHARES = ("classes.*.share", "priorities.*.share")
WHOLE = (*SHARES, "demand", "classes.*.steps.*.next")  # which cannot be joined part by part
FITTED = (
    *("assumptions", "doubts", "arrivals.per_hour", "days.*", "units.cubicles", "units.front_desk"),
    *("units.at_once", "classes.*.priority", "classes.*.patience", "classes.*.share"),
    *("classes.*.steps.*", "demand.points", "demand.cell", "map.speed", "service.*_minutes"),
    *("service.transport_share", "priorities.*.share", "priorities.*.speed"),
    *("priorities.*.*_minutes", "priorities.*.transport_share"),
)
"""What a release fitted, in a file that holds no copy of itself."""
STEPS = re.compile(
    "(before_queue|at_once|desk|cubicle|route|if_shut|until_departure|until_request|boarding|exit)"
    "|(visit|tests|review)(_.+)?"
)
FROM_THE_LOG = re.compile(
    "$|measured|fitted|from the log|the part of|no real rooms|a call falls|"
    "to the call;|(an hour|with any transport); from the log"
)
ASSUMED: list[Any] = [0.7, 50, 50_000]  # the share transported, and the speed in km or in metres
ASSUMED += [
    {"distribution": "lognormal", "mean": mean, "sd": sd}
    for mean, sd in ((2, 1), (18, 9), (20, 10), (45, 20))
]
"""What those releases assumed of a service. Any other value that is marked so is the user's."""
RELEASED_NAMES = re.compile(r"Our department|Department of .+\.\w+")
RELEASED_FITS = re.compile("weaker|stronger|(one_queue|lists_\\d+)(_.+)?")

MODEL_TABLES = ("arrivals", "days", "classes", "units", "map", "service", "priorities", "changes")
UNRECORDED = (
    "This scenario holds no copy of what calibration first wrote, so an edit of a measured or "
    "fitted number, or of its assumptions and doubts, could not be told and was replaced. A value "
    "with a remark of your own beside it was kept."
)


def is_in(path: Path, patterns: tuple[str, ...]) -> bool:
    """Whether it is one of those keys."""
    split = (pattern.split(".") for pattern in patterns)
    return any(len(p) == len(path) and all(map(fnmatchcase, path, p)) for p in split)


def as_calibrated(old: Scenario) -> Table:
    """The scenario's table before any edit, as far as that can be told."""
    if text := original_text(old.spec):
        return tomllib.loads(text)
    remarks = remarks_in(old.text)

    def fitted(value: Any, path: Path) -> Any:
        if is_in(path, FITTED):
            remark = remarks.get(path, "")
            is_as_assumed = remark.endswith("assumed") and value in ASSUMED
            is_own = not (FROM_THE_LOG.match(remark) or is_as_assumed)
            is_own |= path[-1] == "target_minutes"
            if path[2:3] == ("steps",) and not is_own:
                return _without_own_steps(path[3], value)
            return None if is_own else value
        parts = {k: fitted(v, (*path, k)) for k, v in value.items()} if type(value) is dict else {}
        return {key: part for key, part in parts.items() if part is not None} or None

    name = {"name": old.name} if RELEASED_NAMES.fullmatch(old.name) else {}
    return (fitted(old.system.table, ()) or {}) | name


def _without_own_steps(name: str, step: Table) -> Table | None:
    onward = step.get("next", "exit")
    is_rerouted = not all(map(STEPS.fullmatch, [onward] if isinstance(onward, str) else onward))
    kept = {key: value for key, value in step.items() if key != "next" or not is_rerouted}
    return kept if STEPS.fullmatch(name) else None


def own_fits(old: Scenario) -> Table:
    """Those that the user wrote."""
    is_released = old.spec.original is None
    return {
        name: fit
        for name, fit in old.spec.fits.items()
        if not (fit.get("packed") or (is_released and RELEASED_FITS.fullmatch(name)))
    }


@dataclass
class Merge:
    """A three-way merge, in which a value that the user has changed stands as they wrote it.

    The keys in `kept` stand whether or not they changed them, and those in `renewed` never do.
    """

    kept: tuple[str, ...]
    renewed: tuple[str, ...] = RENEWED
    with_edits: bool = True
    edits: list[Path] = field(default_factory=list)  # that were met, outside those two

    def __call__(self, base: Table, ours: Table, fresh: Table) -> Table:
        self.edits = []
        # Shares have to add up, so all are kept if one was changed.
        self._keeps_shares = any(
            at(base, path) != at(ours, path) for path in _paths(ours) if is_in(path, SHARES)
        )
        merged: Table = self._merged(base, ours, fresh, ())
        return merged

    def _merged(self, base: Any, ours: Any, fresh: Any, path: Path) -> Any:
        is_of_fitted_unit = path[:1] == ("units",) and len(path) > 2 and is_in(path[:2], FITTED)
        if not is_of_fitted_unit:  # whose rooms are no roster
            if is_in(path, self.renewed):
                return fresh
            if is_in(path, self.kept):
                return ours
        if is_in(path, SENTENCES):
            base, ours, fresh = base or [], ours or [], fresh or []
            added = [each for each in ours if each not in base and each not in fresh]
            return [each for each in fresh if each in ours or each not in base] + added or None
        if _can_join(path, base, ours, fresh):
            base, ours, fresh = (table or {} for table in (base, ours, fresh))
            parts = {
                key: self._merged(base.get(key), ours.get(key), fresh.get(key), (*path, key))
                for key in ours | fresh
            }
            joined = {key: part for key, part in parts.items() if part is not None}
            return joined or None
        if ours == base and not (self._keeps_shares and is_in(path, SHARES)):
            return fresh
        if ours != fresh:
            self.edits.append(path)
        return ours if self.with_edits else fresh


def _can_join(path: Path, base: Any, ours: Any, fresh: Any) -> bool:
    """Whether they are tables of one form. A table that either side has dropped goes whole."""
    if path == ("doubts",):
        return True
    if not (isinstance(ours, dict) and isinstance(fresh, dict)) or is_in(path, WHOLE):
        return False
    if path[-1:] == ("per_hour",):
        return isinstance(base, dict) and base.keys() == ours.keys() == fresh.keys()
    return isinstance(base, dict | None) and "distribution" not in ours | fresh


def _paths(table: Table, path: Path = ()) -> Iterator[Path]:
    for key, value in table.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from _paths(value, (*path, key))


class Earlier:
    """`new_keys` are those of the roster, the bases or the hospitals that flags give afresh."""

    def __init__(self, scenario: Scenario, new_keys: tuple[str, ...] = ()) -> None:
        self.scenario, self.new_keys = scenario, new_keys
        self.has_new_roster = bool(set(new_keys) & {*ROSTER, *FLEET})
        self.ours = {key: v for key, v in scenario.system.table.items() if key != "fits"}
        self.base = as_calibrated(scenario)
        self.renamed = _renamed_classes(self.base, self.ours)
        if self.renamed:
            classes = self.base["classes"].items()
            self.base["classes"] = {self.renamed.get(name, name): each for name, each in classes}

    def _merges(self) -> Iterator[tuple[Merge, str]]:
        """The fullest first, each with what it gives up."""
        every = (*QUESTION, *DECISIONS, *FORM, *ROSTER, *FLEET, *HOSPITALS)
        kept = tuple(key for key in every if key not in self.new_keys)
        renewed = (*RENEWED, *self.new_keys)
        if self.has_new_roster:  # its decisions are written anew, unless the user wrote them
            kept = tuple(key for key in kept if key not in (*DECISIONS, "units.*.lists"))
            if self.scenario.spec.original:
                yield Merge(kept, renewed), ""
            renewed += DECISIONS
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
                text = self._text(fresh.scenario.text, merged)
                scenario = parse_scenario(text, self.scenario.source, self.scenario.system.origin)
            except InputError as error:
                failure = failure or str(error).removeprefix(f"{self.scenario.source}: ")
                continue
            paths = [path for path in merge.edits if merge.with_edits and path != ("name",)]
            told, warnings = [*kept, *self._kept(merge, paths)], []
            if failure:
                warnings.append(f"{given_up}. They did not suit the refit: {failure}")
            elif given_up:
                told.append(f"{given_up}, for the new roster.")
            if self.scenario.spec.original is None:
                told.append(UNRECORDED)
            changes = list(_changes(self.ours, merged, ()))
            refit = Refit(self.scenario.source, told, [*map(dotted, paths)], changes)
            warnings += [*_of_demand(self.ours), *fresh.warnings]
            return replace(fresh, scenario=scenario, refit=refit, warnings=warnings)
        raise InputError(
            f"{self.scenario.source}: Its question does not suit the model of this log. {failure} "
            "Mend that in the scenario, give a longer log, or calibrate without --from."
        )

    def _kept(self, merge: Merge, paths: list[Path]) -> Iterator[str]:
        rest = ", and its decisions and constraints" if "decisions" in merge.kept else ""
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

        text = rewritten(text_of(old), fresh, table, generated)
        try:
            if tomllib.loads(text) == table:
                return text
        except tomllib.TOMLDecodeError:
            pass  # it is laid out in a way that the lines of the fresh text do not join
        changes = differences(self.scenario.system.table, table)
        return edited(self.scenario.text, changes, self.scenario.source)


def _renamed_classes(base: Table, ours: Table) -> dict[str, str]:
    was, now = (list(table.get("classes", {})) for table in (base, ours))
    pairs = zip(was, now, strict=True) if len(was) == len(now) else ()
    return {old: new for old, new in pairs if old not in now and new not in was}


def _of_demand(ours: Table) -> Iterator[str]:
    if (scale := ours.get("arrivals", {}).get("scale", 1)) != 1:
        yield (
            f"Your arrivals.scale of {scale:g} is kept, and multiplies the rates of this log. If "
            "it stood for a change that has since come, set it to 1."
        )


def _changes(old: Any, new: Any, path: Path) -> Iterator[dict[str, Any]]:
    """Each value of the model that differs. A duration or a week is given by its mean."""
    if old == new or (path and path[0] not in MODEL_TABLES):
        return
    is_value = path[-1:] in (("per_hour",), ("share",), ("rooms",)) and len(path) > 1
    if isinstance(old, dict) and isinstance(new, dict) and not (is_value or "distribution" in old):
        for key in old | new:
            yield from _changes(old.get(key), new.get(key), (*path, key))
        return
    has_table = any(isinstance(v, dict) and "distribution" not in v for v in (old, new))
    before, after = (size_of(value) if is_value or not has_table else None for value in (old, new))
    kind = "added" if old is None else "removed" if new is None else "changed"
    yield {"key": dotted(path), "kind": kind, "old": before, "new": after}
