"""The `edsim` command."""

import atexit
import gc
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from edsim.cli import (
    advise,
    appraise,
    calibrate,
    check,
    compare,
    new,
    notebooks,
    optimize,
    page,
    plan,
    report,
    rota,
    sample,
    simulate,
    train,
)
from edsim.cli.console import escape_what_cannot_be_encoded, say
from edsim.errors import BAD_INPUT, FAILURES

OBJECTS_BETWEEN_COLLECTIONS = 20_000
COMMANDS = {
    "app": page,
    "new": new,
    "notebooks": notebooks,
    "simulate": simulate,
    "appraise": appraise,
    "advise": advise,
    "plan": plan,
    "rota": rota,
    "sample": sample,
    "train": train,
    "optimize": optimize,
    "compare": compare,
    "calibrate": calibrate,
    "check": check,
    "report": report,
}

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name, module in COMMANDS.items():
    app.command(name)(module.run)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"edsim {version('edsim')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan emergency care by simulation. Start with `edsim app`, or with `edsim plan rome`."""


def main(arguments: list[str] | None = None) -> None:
    """Exits with 2 for bad input, 1 for a run that failed, and 130 after Ctrl-C."""
    # Every parallel step has its own workers; idle library threads would only compete with them.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # The libraries' million objects live to the end, and the collector would go over them often.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    escape_what_cannot_be_encoded()
    try:
        app(arguments, prog_name="edsim")
    except (*BAD_INPUT, *FAILURES) as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, BAD_INPUT) else 1)
