"""Arguments and options that several commands share."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from edsim.cli.console import say, say_notes, show, show_json
from edsim.errors import InputError, WaitingError

Command = Callable[..., None]

RUNNING = ("engine", "workers", "scheduler")
READING = ("encoding", "sheet", "decimal")
DATES = ("date_order", "timezone")
WAITING = 3  # the exit code of a study that needs results from a simulator run by hand


class EngineName(StrEnum):
    compiled = "compiled"
    simpy = "simpy"


Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `edsim new`.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A study's folder.")]
Replications = Annotated[
    int | None, typer.Option(min=1, help="Replications of each plan. Default: the scenario's.")
]
Tune = Annotated[
    int, typer.Option(min=0, help="Cross-validate this many random settings of the network.")
]


def _reading(description: str) -> Any:
    return typer.Option(help=description, rich_help_panel="If a table is ambiguous")


@dataclass
class _Shared:
    """The flags that commands pass on to their jobs, and `--json`."""

    validation: Annotated[
        int | None, typer.Option(min=2, help="Fresh replications of each candidate plan.")
    ] = None
    seed: Annotated[
        int, typer.Option(min=0, max=2**63 - 1, help="The root of all random numbers.")
    ] = 0
    engine: Annotated[
        EngineName, typer.Option(help="Both give the same results; SimPy is slower.")
    ] = EngineName.compiled
    workers: Annotated[
        int | None, typer.Option(min=1, help="Simulations at once. Default: one per core.")
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Simulate on this Dask scheduler's workers."),
    ] = None
    json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False
    encoding: Annotated[str | None, _reading("Its encoding, such as cp1252.")] = None
    sheet: Annotated[str | None, _reading("The worksheet, or the table in a .zip file.")] = None
    decimal: Annotated[str | None, _reading("The decimal mark: a point or a comma.")] = None
    date_order: Annotated[str | None, _reading("The order in its dates: dmy, mdy or ymd.")] = None
    timezone: Annotated[str | None, _reading("The zone of its times, such as Europe/Rome.")] = None


def shared(*names: str) -> Callable[[Command], Command]:
    """Give a command these flags. They reach it by keyword, in the form that its job takes."""
    flags = [signature(_Shared).parameters[name] for name in names]

    def add(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            if "engine" in given:
                given["engine"] = given["engine"].value
            reading = {name: given.pop(name) for name in READING + DATES if name in given}
            if any(reading.values()):
                from edsim.tables import ReadOptions

                given["reading"] = ReadOptions(**reading)
            try:
                command(**given)
            except WaitingError as waiting:
                _show_waiting(waiting, as_json=given.get("json", False))
                raise typer.Exit(WAITING) from None

        parameters = signature(command).parameters.values()
        own = [each for each in parameters if each.kind is Parameter.POSITIONAL_OR_KEYWORD]
        vars(run)["__signature__"] = Signature(own + flags)  # which is what Typer reads
        return run

    return add


def _show_waiting(waiting: WaitingError, *, as_json: bool) -> None:
    say_notes(waiting.notes)
    if not as_json:
        show(str(waiting))
        return
    say(str(waiting))
    tables = [str(table) for table in waiting.tables]
    show_json({"waiting": len(waiting.runs), "round": waiting.number, "tables": tables})


def assignments(flag: str, given: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE pairs. A value is a number, true or false where it reads as one, else text."""
    pairs = {}
    for item in given or []:
        name, sign, text = (part.strip() for part in item.partition("="))
        if not (name and sign and text):
            raise InputError(f"{flag} {item}: Write it as NAME=VALUE.")
        if name in pairs:
            raise InputError(f"{flag} {item}: {name} is given twice. Keep one value.")
        pairs[name] = _value(text)
    return pairs


def _value(text: str) -> Any:
    for read in (int, float, lambda word: tomllib.loads(f"value = {word}")["value"]):
        try:
            return read(text)
        except ValueError:
            continue
    return text
