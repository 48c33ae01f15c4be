"""From what a project holds to the request for a job, with the command that does the same.

A job reads copies of its input, so nothing that is changed meanwhile can reach it.
"""

import shutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit

from edsim.app.grid import PAY
from edsim.app.project import (
    LOGS,
    OPTIONS,
    SCENARIO,
    Answers,
    LogSlot,
    Project,
    TableSlot,
    fingerprint,
)
from edsim.app.results import ASKED, JobRequest, Kind, Result, new_place
from edsim.app.uploads import Upload
from edsim.errors import InputError
from edsim.results.folder import REPORT
from edsim.tables import ReadOptions
from optimize.files import write_text
from optimize.shell import command

TRIAL_REPLICATIONS = 10
SIDE_TABLES: tuple[TableSlot, ...] = ("shifts", "bases", "hospitals")
FLAGS = {"columns": "--column", "labels": "--label", "units": "--unit", "start": "--from"}


def inputs_of(project: Project, kind: Kind) -> str:
    """A fingerprint of all that a result of this kind rests on, besides its page's own fields."""
    settings = project.settings
    if kind == "fit":
        tables = [_as_fitted(project.table(slot)) for slot in SIDE_TABLES]
        return fingerprint(settings.log, settings.cubicles, *tables)
    own = {"options": project.contents(OPTIONS), "check": settings.later_log}.get(kind)
    return fingerprint(own, *map(project.contents, [SCENARIO, *_named_tables(project)]))


def is_current(project: Project, kind: Kind, result: Result) -> bool:
    return result.record.inputs == inputs_of(project, kind)


def _as_fitted(table: Path | None) -> list[bytes]:
    """Pay is the last column of the page's roster, and makes no difference to a fit."""
    lines = table.read_bytes().splitlines() if table else []
    has_pay = bool(lines) and lines[0].endswith(PAY.encode())
    return [line.rpartition(b",")[0] for line in lines] if has_pay else lines


def fit(project: Project) -> JobRequest:
    with project.locked():
        settings, (log, keywords) = project.settings, _log(project, "log")
        place = new_place(project, "fit")
        has_calls = bool(settings.demand and settings.demand.has_calls)
        for slot in SIDE_TABLES:  # an earlier log of the other kind may have left its tables
            if (table := project.table(slot)) and has_calls == (slot != "shifts"):
                keywords[slot] = place / ASKED / table.name
                shutil.copyfile(table, project.folder / keywords[slot])
        if settings.cubicles and not has_calls:
            keywords["cubicles"] = settings.cubicles
        if settings.refits:
            keywords["start"] = _copy_scenario(project, place)
        words = ["calibrate", _path(project, log), *_flags(keywords), "--out", place / SCENARIO]
        return _request(project, "fit", place, words, [log], keywords)


def check(project: Project) -> JobRequest:
    with project.locked():
        log, keywords = _log(project, "later_log")
        scenario = _copy_scenario(project, place := new_place(project, "check"))
        words = ["check", scenario, _path(project, log), *_flags(keywords), "--out", place / REPORT]
        return _request(project, "check", place, words, [scenario, log], keywords)


def trial(project: Project, option: Mapping[str, Any]) -> JobRequest:
    """It runs in the page's own process, on the scenario that is loaded there already."""
    options = {"options": {"change": {"label": "This change", **option}}}
    keywords = {"replications": TRIAL_REPLICATIONS}
    with project.locked():
        scenario = _copy_scenario(project, place := new_place(project, "trial"))
        write_text(project.folder / place / ASKED / OPTIONS, tomlkit.dumps(options))
        words = ["appraise", scenario, "--options", place / ASKED / OPTIONS, *_flags(keywords)]
        words += ["--out", place]
        return _request(project, "trial", place, words, [project.scenario, options], keywords)


def comparison(project: Project, more_demand: int) -> JobRequest:
    with project.locked():
        options = {"demand": sorted({1, 1 + more_demand / 100}), "options": project.options}
        scenario = _copy_scenario(project, place := new_place(project, "options"))
        write_text(project.folder / (file := place / ASKED / OPTIONS), tomlkit.dumps(options))
        words = ["appraise", scenario, "--options", file, "--out", place]
        request = _request(project, "options", place, words, [scenario, file, place], {})
    return replace(request, choices={"more_demand": more_demand})


def best(project: Project, function: str, keywords: dict[str, Any]) -> JobRequest:
    """`function` is "rota" or "plan"."""
    with project.locked():
        scenario = _copy_scenario(project, place := new_place(project, "best"))
        words = [function, scenario, *_flags(keywords), "--out", place]
        request = _request(project, "best", place, words, [scenario, place], keywords)
    return replace(request, choices=keywords)


def _request(
    project: Project,
    kind: Kind,
    place: Path,
    words: list[Any],
    arguments: list[Any],
    keywords: dict[str, Any],
) -> JobRequest:
    inputs = inputs_of(project, kind)
    return JobRequest(kind, place, words[0], command("edsim", *words), inputs, arguments, keywords)


def _log(project: Project, slot: LogSlot) -> tuple[Upload, dict[str, Any]]:
    answers: Answers | None = getattr(project.settings, slot)
    if answers is None or (log := project.log(slot)) is None:
        raise InputError("The log is no longer in memory. Upload it again.")
    reading = ReadOptions(**answers.reading)
    return log, {"columns": answers.columns, "labels": answers.labels, "reading": reading}


def _path(project: Project, log: Upload) -> Path:
    return Path(LOGS, log.name) if project.is_kept(log) else Path(log.name)


def _named_tables(project: Project) -> list[str]:
    return sorted({each.name for each in project.scenario.system.inputs.values()})


def _copy_scenario(project: Project, place: Path) -> Path:
    for name in [SCENARIO, *_named_tables(project)]:
        (copy := project.folder / place / ASKED / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(project.folder / name, copy)
    return place / ASKED / SCENARIO


def _flags(keywords: Mapping[str, Any]) -> Iterator[object]:
    for name, value in keywords.items():
        if isinstance(value, ReadOptions):
            yield from value.flags
            continue
        if name == "lengths":
            values = [",".join(f"{length:g}" for length in value)]
        elif isinstance(value, Mapping):
            values = [f"{key}={text}" for key in value for text in _texts(value[key])]
        else:
            values = value if isinstance(value, list) else [value]
        for each in values:
            yield from (FLAGS.get(name, f"--{name.replace('_', '-')}"), each)


def _texts(value: str | list[str]) -> list[str]:
    """Ignored columns are lines of one text, and an empty text leaves a role without a column."""
    return value if isinstance(value, list) else value.split("\n")
