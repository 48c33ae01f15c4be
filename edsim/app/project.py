"""One department's or service's work, in an ordinary folder that the commands can read.

Several tabs may have a project open. So each change rereads what it changes under a lock, and a
result has a folder of its own, which nothing else writes to.
"""

import hashlib
import shutil
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any, Literal, Self

import tomlkit
from filelock import FileLock
from pydantic import BaseModel, ValidationError

from edsim.app.uploads import Upload, harmless_scenario, safe_name, slug
from edsim.errors import InputError
from edsim.jobs.previewing import LogPreview
from edsim.loading import read_toml, scenario_text
from edsim.results.calibration import replace_scenario
from edsim.scenario import Scenario
from edsim.scenario.options import Options
from edsim.scenario.schema import validated
from edsim.tables.sources import TABLE_SUFFIXES
from optimize.files import write_bytes, write_text

SETTINGS, SCENARIO, OPTIONS = "project.json", "scenario.toml", "options.toml"
LOGS, TABLES, RESULTS = "logs", "tables", "results"

LogSlot = Literal["log", "later_log"]
TableSlot = Literal["shifts", "bases", "hospitals"]


class Answers(BaseModel):
    """What the user has said of a table: the `columns`, `labels` and `reading` of `calibrate`."""

    name: str
    digest: str
    columns: dict[str, str] = {}
    labels: dict[str, list[str]] = {}
    reading: dict[str, str] = {}


class LogDemand(BaseModel):
    """All that the later steps need of a log. None of it is about one patient."""

    has_calls: bool
    units: list[str]
    arrivals: list[float]

    @classmethod
    def of(cls, log: LogPreview) -> Self:
        return cls(has_calls=log.has_calls, units=log.units, arrivals=log.arrivals)


class ProjectSettings(BaseModel):
    title: str
    from_log: bool = False  # whether the scenario is fitted here, and not edited
    refits: bool = False  # whether a fit starts from the last one
    log: Answers | None = None
    later_log: Answers | None = None
    demand: LogDemand | None = None
    cubicles: int | None = None
    currency: str = ""


_held: dict[tuple[Path, LogSlot], Upload] = {}  # uploaded logs, until the server stops


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def projects_in(folder: Path) -> list["Project"]:
    """The one that was worked on last comes first."""
    found = [Project(path.parent) for path in folder.glob(f"*/{SETTINGS}")]
    return sorted(found, key=lambda project: -project.last_changed)


@dataclass(frozen=True)
class Project:
    folder: Path

    @classmethod
    def begun(cls, within: Path, title: str, *, from_log: bool = False) -> Self:
        stem = safe_name(slug(title, "-")[:40] or "project")
        for number in count(1):
            folder = within / (stem if number == 1 else f"{stem}-{number}")
            try:
                folder.mkdir()
                break
            except FileExistsError:
                continue
        if number > 1:
            title += f" ({number})"
        project = cls(folder)
        project._write_settings(ProjectSettings(title=title, from_log=from_log))
        return project

    @classmethod
    def of_scenario(cls, within: Path, scenario: Upload, tables: Iterable[Upload] = ()) -> Self:
        """Nothing is left behind if the scenario is refused."""
        project = cls.begun(within, Path(scenario.name).stem)
        try:
            for table in tables:
                if not table.name.lower().endswith(TABLE_SUFFIXES):
                    raise InputError(f"{table.name}: Give one scenario, and else only tables.")
                (project.folder / table.name).write_bytes(table.content)
            loaded = harmless_scenario(scenario, project.folder)
        except BaseException:
            shutil.rmtree(project.folder)
            raise
        named = {project.folder / each.name for each in loaded.system.inputs.values()}
        for unnamed in {project.folder / table.name for table in tables} - named:
            unnamed.unlink()  # it might be a log
        write_text(project.folder / SCENARIO, loaded.text)
        number = project.settings.title.removeprefix(Path(scenario.name).stem)
        project.update(title=loaded.name + number)
        return project

    @contextmanager
    def locked(self) -> Iterator[None]:
        with FileLock(self.folder / ".lock", is_singleton=True):
            yield

    @property
    def last_changed(self) -> float:
        return max(path.stat().st_mtime for path in [self.folder, *self.folder.glob(RESULTS)])

    def contents(self, name: str | Path) -> bytes:
        """Of a file in the folder, or nothing if there is none."""
        path = self.folder / name
        return path.read_bytes() if path.is_file() else b""

    @property
    def settings(self) -> ProjectSettings:
        try:
            return ProjectSettings.model_validate_json(self.contents(SETTINGS))
        except ValidationError:
            raise InputError(
                f"{self.folder / SETTINGS} is damaged. Start a new project from the {SCENARIO} "
                "beside it."
            ) from None

    def update(self, **changes: Any) -> None:
        with self.locked():
            self._write_settings(self.settings.model_copy(update=changes))

    def _write_settings(self, settings: ProjectSettings) -> None:
        write_text(self.folder / SETTINGS, settings.model_dump_json(indent=2) + "\n")

    @property
    def has_scenario(self) -> bool:
        return (self.folder / SCENARIO).is_file()

    @property
    def scenario(self) -> Scenario:
        return _loaded(Upload(SCENARIO, self.contents(SCENARIO)), self.folder)

    def save_scenario(self, scenario: Scenario) -> None:
        """The one that it replaces is kept beside it."""
        with self.locked():
            replace_scenario(self.folder / SCENARIO, scenario.text)

    @property
    def options(self) -> dict[str, dict[str, Any]]:
        """By name, as they are written."""
        if not (self.folder / OPTIONS).is_file():
            return {}
        table = read_toml(self.folder / OPTIONS, "file of options")
        if table.get("options"):
            validated(Options, table, OPTIONS)
        return dict(table.get("options", {}))

    def keep_option(self, label: str, option: Mapping[str, Any]) -> None:
        if not label.strip():
            raise InputError("Give the option a name, such as 'An evening doctor'.")
        with self._editing_options() as options:
            name = slug(label) or "option"
            if name in options:
                raise InputError(
                    f"There is already an option called '{label}'. Choose another name."
                )
            options[name] = {"label": label.strip(), **option}

    def remove_option(self, name: str) -> None:
        with self._editing_options() as options:
            options.pop(name, None)

    @contextmanager
    def _editing_options(self) -> Iterator[Any]:
        with self.locked():
            self.options  # noqa: B018 - a damaged file is reported, and left as it is
            document = tomlkit.parse(
                scenario_text(self.contents(OPTIONS), OPTIONS, "file of options")
            )
            yield document.setdefault("options", tomlkit.table(is_super_table=True))
            text = document.as_string()
            if (table := tomllib.loads(text)).get("options"):
                validated(Options, table, OPTIONS)
            write_text(self.folder / OPTIONS, text)

    def log(self, slot: LogSlot) -> Upload | None:
        """The log, if it is still in memory or was kept."""
        if (answers := getattr(self.settings, slot)) is None:
            return None
        if (held := _held.get((self.folder, slot))) is None or held.digest != answers.digest:
            held = Upload(answers.name, self.contents(Path(LOGS, safe_name(answers.name))))
        if held.digest != answers.digest:
            return None
        _held[self.folder, slot] = held
        return held

    def hold_log(self, slot: LogSlot, log: Upload, answers: Answers | None = None) -> None:
        """In memory only. The answers so far stand if it is the same file again."""
        with self.locked():
            _held[self.folder, slot] = log
            answers = answers or getattr(self.settings, slot)
            if answers is None or answers.digest != log.digest:
                answers = Answers(name=log.name, digest=log.digest)
            self.update(**{slot: answers})

    def is_kept(self, log: Upload) -> bool:
        return self.contents(Path(LOGS, log.name)) == log.content

    def keep_log(self, log: Upload, *, keep: bool) -> None:
        path = self.folder / LOGS / log.name
        if keep:
            if path.exists() and not self.is_kept(log):
                raise InputError(
                    f"Another log called {log.name} is already kept here. Rename this one, and "
                    "upload it again."
                )
            _save(path, log)
        elif self.is_kept(log):
            path.unlink()

    def table(self, slot: TableSlot) -> Path | None:
        """A roster, or a list of bases or hospitals, that goes with the log."""
        return next((self.folder / TABLES).glob(f"{slot}.*"), None)

    def save_table(self, slot: TableSlot, file: Upload | None) -> None:
        with self.locked():
            if old := self.table(slot):
                old.unlink()
            if file:
                name = slot + (Path(file.name).suffix or ".csv")
                _save(self.folder / TABLES / name, file)


@lru_cache(8)
def _loaded(file: Upload, folder: Path) -> Scenario:
    return harmless_scenario(file, folder)


def _save(path: Path, file: Upload) -> None:
    path.parent.mkdir(exist_ok=True)
    write_bytes(path, file.content)
