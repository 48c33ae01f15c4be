import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import edsim
from edsim.cli import options
from edsim.cli.console import progress_bars, show, show_json, show_table
from edsim.cli.simulate import Plans, Settings, say_remarks
from edsim.errors import InputError


@options.shared("seed", *options.RUNNING, "json", *options.READING)
def run(
    scenario: options.Scenario,
    plans: Plans = None,
    settings: Settings = None,
    precision: Annotated[
        float, typer.Option(help="The wanted half-width of an interval, as a share of its value.")
    ] = 0.05,
    within: Annotated[
        list[str] | None,
        typer.Option(metavar="GOAL=MARGIN", help="Or that half-width in the goal's own unit."),
    ] = None,
    replications: Annotated[
        int | None, typer.Option(help="The pilot's size. Default: 200; 20 for your own simulator.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw Welch's plot in this PNG, SVG or PDF file.")
    ] = None,
    *,
    json: bool,
    **shared: Any,
) -> None:
    """Say how many replications a precision needs, and whether the warm-up is long enough."""
    from edsim.report.advice import tables
    from edsim.results.displayed import PICTURES

    if plot and plot.suffix.lower() not in PICTURES:
        raise InputError(f"--plot {plot}: Give a name that ends in {' or '.join(PICTURES)}.")
    with progress_bars() as progress:
        advice = edsim.advise(
            scenario,
            plans,
            overrides=options.assignments("--set", settings),
            precision=precision,
            within=options.assignments("--within", within),
            replications=replications,
            progress=progress,
            **shared,
        )
    say_remarks(advice._pilot)
    if json:
        show_json(advice.to_dict())
    else:
        for table in tables(advice._needs, advice._warm_ups):
            show_table(table.headers, table.rows, left=table.left)
            show()
        show("\n\n".join(textwrap.fill(sentence, 100) for sentence in advice.headline))
    if plot:
        edsim.export(advice, plot)
