import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import edsim
from edsim.cli import options
from edsim.cli.console import progress_bars, say, say_warnings, show, show_json, show_table
from optimize.methods import METHODS

if TYPE_CHECKING:
    from edsim.results.comparison import Comparison


@options.shared("validation", "seed", *options.RUNNING, "json")
def run(
    scenario: options.Scenario,
    methods: Annotated[
        str,
        typer.Option(
            metavar="A,B",
            help=f"Some of: {', '.join(METHODS)}. Options follow a name: `dflint:weights=11`.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder. Default: results/NAME-comparison."),
    ] = None,
    budget: Annotated[
        int | None, typer.Option(min=1, help="Replications that each search may use.")
    ] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Searches by each method.")] = 5,
    checkpoints: Annotated[
        int, typer.Option(min=1, help="Budgets on the progress curves, each half the last.")
    ] = 4,
    *,
    json: bool,
    **shared: Any,
) -> None:
    """Run methods side by side at equal budget, and score their answers on fresh seeds."""
    from edsim.report.comparison import seed_notes
    from edsim.report.text import doubts
    from edsim.results.folder import REPORT

    with progress_bars() as progress:
        comparison = edsim.compare(
            scenario,
            out or Path("results", f"{Path(scenario).stem}-comparison"),
            methods=[_method(text) for text in methods.split(",") if text.strip()],
            budget=budget,
            repeats=repeats,
            checkpoints=checkpoints,
            progress=progress,
            **shared,
        )
    if failed := comparison.runs["failed_replications"].sum():
        say(f"Warning: {failed:,} replications failed. runs.csv says in which runs.")
    if json:
        loaded = comparison.scenario
        say_warnings(doubts.opening(loaded) + seed_notes(loaded, comparison._found))
        show_json({**comparison.summary, "report": str(comparison.folder / REPORT)})
    else:
        _show(comparison)
        show(f"\nReport: {comparison.folder / REPORT}")


def _method(text: str) -> tuple[str, dict[str, Any]]:
    name, *given = text.split(":")
    return name.strip(), options.assignments(f"--methods {name.strip()}:", given)


def _show(comparison: "Comparison") -> None:
    from edsim.report.comparison import table

    headers, *rows = table(comparison._found)
    show_table(headers, rows, left=1)
    for sentence in comparison.headline:
        show("\n" + textwrap.fill(sentence, 100))
