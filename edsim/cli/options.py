"""Arguments and options that several commands share."""

import tomllib
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edsim.errors import InputError

if TYPE_CHECKING:
    from edsim.tables import ReadOptions


class EngineName(StrEnum):
    compiled = "compiled"
    simpy = "simpy"


Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `edsim new`.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A study's folder.")]
Seed = Annotated[int, typer.Option(min=0, max=2**63 - 1, help="The root of all random numbers.")]
Engine = Annotated[EngineName, typer.Option(help="Both give the same results; SimPy is slower.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Simulations at once. Default: one per core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask scheduler's workers.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Replications = Annotated[
    int | None, typer.Option(min=1, help="Replications of each plan. Default: the scenario's.")
]
Validation = Annotated[
    int | None, typer.Option(min=2, help="Fresh replications of each candidate plan.")
]
Tune = Annotated[
    int, typer.Option(min=0, help="Cross-validate this many random settings of the network.")
]


def _reading(description: str) -> Any:
    return typer.Option(help=description, rich_help_panel="If a table is ambiguous")


Encoding = Annotated[str | None, _reading("Its encoding, such as cp1252.")]
Sheet = Annotated[str | None, _reading("The worksheet's name.")]
DateOrder = Annotated[str | None, _reading("The order in its dates: dmy, mdy or ymd.")]
Timezone = Annotated[str | None, _reading("The zone of its times, such as Europe/Rome.")]
Decimal = Annotated[str | None, _reading("The decimal mark: a point or a comma.")]


def read_options(**given: Any) -> "ReadOptions | None":
    if not any(given.values()):
        return None
    from edsim.tables import ReadOptions

    return ReadOptions(**given)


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
