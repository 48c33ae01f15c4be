from typing import Annotated

import typer

from edsim.cli.console import show, show_table
from edsim.errors import InputError
from optimize.errors import suggestion


def run(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
) -> None:
    """List the built-in scenarios, or print one to edit."""
    import tomllib

    from edsim import builtin_scenarios

    texts = builtin_scenarios()
    if name is None:
        rows = [(key, tomllib.loads(text).get("description", "")) for key, text in texts.items()]
        show_table(["Scenario", "Question"], rows, left=2)
        show("\nTo edit one: edsim new rome > ours.toml")
    elif name in texts:
        typer.echo(texts[name], nl=False)
    else:
        raise InputError(f"There is no built-in scenario '{name}'. {suggestion(name, texts)}")
