from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from edsim.cli.console import say, show
from edsim.errors import InputError
from edsim.jobs.notebooks import copy_notebooks


def run(
    folder: Annotated[Path, typer.Argument(help="Where your copies go.")],
    open_lab: Annotated[
        bool, typer.Option("--open/--no-open", help="Open JupyterLab there.")
    ] = True,
) -> None:
    """Copy the planners' notebooks and their example data, and open JupyterLab."""
    copied = copy_notebooks(folder)
    for path in copied.changed:
        say(f"Kept {path}, which differs from edsim's. For a fresh copy, rename it and run again.")
    show(f"The notebooks are in {folder}. Files added: {len(copied.new)}.")
    if not open_lab:
        return
    if missing := [name for name in ("jupyterlab", "ipywidgets") if not find_spec(name)]:
        raise InputError(
            f"To open them, add what is missing: python -m pip install {' '.join(missing)}"
        )
    # In this process, so that Ctrl-C is JupyterLab's to answer. No other machine can reach it.
    options = ["--ip=127.0.0.1", f"--ServerApp.root_dir={folder.resolve()}"]
    import_module("jupyterlab.labapp").main(options)
