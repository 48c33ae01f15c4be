from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import edsim
from edsim.cli import options
from edsim.cli.console import LongList, progress_bars, say_notes, say_warnings
from edsim.errors import InputError

if TYPE_CHECKING:
    from edsim.findings import MeasuredPlan
    from edsim.results.simulation import Simulation

Plans = Annotated[
    Path | None, typer.Option(help="A table with a plan per row and a column per variable.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="VAR=VALUE", help="Change one variable.")
]


@options.shared("seed", *options.RUNNING, "json", *options.READING)
def run(
    scenario: options.Scenario,
    plans: Plans = None,
    settings: Settings = None,
    what_if: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Change the scenario, as in arrivals.scale=1.1."),
    ] = None,
    replications: options.Replications = None,
    log: Annotated[Path | None, typer.Option(help="Write a row per patient to this file.")] = None,
    events: Annotated[
        Path | None, typer.Option(help="Write a row per event, for animation, to this file.")
    ] = None,
    *,
    json: bool,
    **shared: Any,
) -> None:
    """Measure today's plan, or what-ifs."""
    from edsim.cli.results import show_simulation
    from edsim.results.simulation import logger, plan_to_dict

    logs = {flag: path for flag, path in (("--log", log), ("--events", events)) if path}
    for flag, path in logs.items():
        if path.resolve() in [Path(given).resolve() for given in (scenario, plans) if given]:
            raise InputError(f"{flag} {path}: This would replace an input. Choose another name.")
    if log and events and log.resolve() == events.resolve():
        raise InputError(f"--events {events}: This would replace the --log. Choose another name.")
    loaded, printed, numbers = edsim.load_scenario(scenario), LongList(), count()
    for flag in logs:
        logger(loaded, events=flag == "--events")  # to refuse before simulating

    def keep(plan: "MeasuredPlan") -> "MeasuredPlan":
        """Measures are large, and the text shows them only for a single plan."""
        if json:
            printed.append(plan_to_dict(loaded, plan))
        trees = ("measures", "measure_changes", "variant_measures")
        return plan.model_copy(update={tree: {} for tree in trees}) if next(numbers) else plan

    with closing(printed):
        with progress_bars() as progress:
            simulation = edsim.simulate(
                loaded,
                plans,
                overrides=options.assignments("--set", settings),
                what_if=options.assignments("--what-if", what_if),
                replications=replications,
                progress=progress,
                keep=keep,
                **shared,
            )
        for flag, path in logs.items():
            simulation.write_log(path, events=flag == "--events")
        say_remarks(simulation)
        if json:
            printed.show_within(replace(simulation, plans=[]).to_dict(), "plans")
        else:
            show_simulation(simulation)


def say_remarks(simulation: "Simulation") -> None:
    from edsim.report.text.runs import numbered_warnings

    say_notes(simulation.notes)
    say_warnings(numbered_warnings(simulation.plans))
