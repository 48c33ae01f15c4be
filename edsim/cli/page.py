from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from edsim.cli.console import show
from edsim.errors import InputError


def run(
    folder: Annotated[Path, typer.Argument(help="Where your work is kept.")] = Path("edsim-work"),
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="Default: the first that is free, from 8501."),
    ] = None,
    browse: Annotated[bool, typer.Option("--open/--no-open", help="Open your browser.")] = True,
) -> None:
    """Open the page for planners, which needs no commands and no TOML."""
    if not find_spec("streamlit"):
        raise InputError(
            'The page needs the extra `app`. In edsim\'s folder: python -m pip install ".[app]"'
        )
    from edsim.app.server import serve

    def announce(address: str) -> None:
        show(f"The page is at {address}, on this computer only.")
        show(f"Your work is kept in {folder}. Leave this window open, and press Ctrl-C to stop.")

    serve(folder.expanduser(), port, browse=browse, announce=announce)
