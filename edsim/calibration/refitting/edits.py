"""Tell a user's edits from what calibration wrote, and join them to a fresh calibration."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from edsim.calibration.refitting.statements import at, every_statement, sections_of
from edsim.scenario import Scenario
from edsim.scenario.editing import Table
from edsim.scenario.merging import Path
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
ASSUMED = (
    *(0.7, 50, 50_000),  # the share transported, and the speed in kilometres or metres
    *(
        {"distribution": "lognormal", "mean": mean, "sd": sd}
        for mean, sd in ((2, 1), (18, 9), (20, 10), (45, 20))
    ),
)
"""What those releases assumed of a service. Any other value that is marked so is the user's."""
RELEASED_NAMES = re.compile(r"Our department|Department of .+\.\w+")
RELEASED_FITS = re.compile("weaker|stronger|(one_queue|lists_\\d+)(_.+)?")


def is_in(path: Path, patterns: tuple[str, ...]) -> bool:
    """Whether it is one of those keys."""
    split = (pattern.split(".") for pattern in patterns)
    return any(len(p) == len(path) and all(map(fnmatchcase, path, p)) for p in split)


def as_calibrated(old: Scenario) -> Table:
    """The scenario's table before any edit, as far as that can be told."""
    if text := original_text(old.spec):
        return tomllib.loads(text)
    remarks = {each.path: each.words for each in every_statement(sections_of(old.text))}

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
        if not (path[:1] == ("units",) and len(path) > 2 and is_in(path[:2], FITTED)):  # no roster
            if is_in(path, self.renewed):
                return fresh
            if is_in(path, self.kept):
                return ours
        if is_in(path, SENTENCES):
            base, ours = base or [], ours or []
            added = [each for each in ours if each not in base and each not in (fresh or [])]
            return [
                each for each in fresh or [] if each in ours or each not in base
            ] + added or None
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
