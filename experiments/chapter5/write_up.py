"""The results as Markdown, each beside its published counterpart."""

from itertools import zip_longest

import pandas as pd

from edsim.scenario.week import DAYS
from experiments.chapter5.claims import Claim
from experiments.chapter5.fronts import TODAY, Fronts
from experiments.chapter5.protocol import ANN, DFLINT, Approach, Protocol
from experiments.chapter5.runs import Run
from experiments.markdown import table

FIGURE = "figure_5_2.png"
TABLES = {DFLINT: ("5.3", "5.4"), ANN: ("5.5", "5.6")}  # of results, and of timetables
PUBLISHED_NETWORK = {  # section 5.7.2
    "train_rows": 8000,
    "test_rows": 2000,
    "train_mae": 4.38,
    "test_mae": 4.67,
    "least_wait": 708.6,
    "most_wait": 828.9,
    "hidden": [95],
    "activation": "relu",
    "dropout": 0.0,
    "learning_rate": 0.001,
}


def write_up(
    protocol: Protocol, runs: dict[int, Run], published: Fronts, claims: list[Claim]
) -> str:
    seed = next(iter(runs))
    approaches, here = runs[seed].approaches, runs[seed].fronts
    today = [fronts[TODAY]["wait"].iloc[0] for fronts in (published, here)]
    parts = [
        "# Chapter 5, run again",
        f"DFLINT used {approaches[DFLINT].evaluations:,} evaluations and the ANN approach "
        f"{approaches[ANN].evaluations:,}, with {protocol.settings} settings of the network and "
        f"{protocol.solves} solves. Settings are screened by brief training, and the best 5% "
        f"trained in full. Our waits are simulated minutes on {protocol.resimulations:,} fresh "
        f"seeds. Today's plan gives {today[1]:.1f} (published: {today[0]:.1f}).",
        "## The claims for the ANN approach",
        claims_table(claims),
        "Figures are means over the seeds. The lead is the ANN's, with its 95% margin.",
        "## Seed by seed, DFLINT / ANN",
        table(
            ["Measure", *(f"Seed {seed}" for seed in runs)],
            [[claim.measure, *(_pair(own.here) for own in claim.each)] for claim in claims],
        ),
        "## Figure 5.2",
        f"![Both fronts, as published and as found here]({FIGURE})",
        "## The network",
        _networks({seed: run.approaches[ANN] for seed, run in runs.items()}),
        f"The tables below are seed {seed}'s. The CSV files have every seed's plans.",
    ]
    for name, (results, timetables) in TABLES.items():
        parts += [f"## Table {results}: {name}'s results", _results(published[name], here[name])]
        parts += [f"## Table {timetables}: {name}'s timetables", "Published:"]
        parts += [_timetables(published[name]), "Here:", _timetables(here[name])]
    return "\n\n".join(parts) + "\n"


def claims_table(claims: list[Claim]) -> str:
    rows = [
        [
            *(claim.name, claim.measure, _pair(claim.published), _pair(claim.here)),
            _figure(claim.lead) + (f" ± {_figure(claim.noise)}" if claim.noise else ""),
            f"{sum(own.lead > 0 for own in claim.each)} of {len(claim.each)}",
            claim.verdict,
        ]
        for claim in claims
    ]
    figures = ["Published, DFLINT / ANN", "Here", "ANN's lead", "Seeds in which it leads"]
    return table(["Claim", "Measure", *figures, "Verdict here"], rows)


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}') + 0:g}"  # adding 0 takes the sign off a zero


def _pair(figures: tuple[float, float] | None) -> str:
    return " / ".join(map(_figure, figures or ()))


def _networks(anns: dict[int, Approach]) -> str:
    def cell(value: object) -> str:
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    rows = [
        [
            name.replace("_", " ").replace("mae", "MAE"),
            *map(cell, [value, *(ann.details[name] for ann in anns.values())]),
        ]
        for name, value in PUBLISHED_NETWORK.items()
    ]
    return table(["", "Published", *(f"Seed {seed}" for seed in anns)], rows)


def _results(published: pd.DataFrame, here: pd.DataFrame) -> str:
    theirs = [[f"{row['wait']:.2f}", f"{row['hours']:.0f}"] for row in published.to_dict("records")]
    ours = [
        [f"{row['wait']:.1f}", f"{row['hours']:.0f}", f"{row['change']:+.1f} ± {row['margin']:.1f}"]
        for row in here.to_dict("records")
    ]
    rows = [[*(one or [""] * 2), *(other or [""] * 3)] for one, other in zip_longest(theirs, ours)]
    return table(["Published wait", "Hours", "Wait here", "Hours", "Against today"], rows)


def _timetables(front: pd.DataFrame) -> str:
    rows = []
    for row in front.to_dict("records"):
        days = [(row[f"miu_open_{day}"], row[f"miu_close_{day}"]) for day in DAYS]
        cells = [f"{opens}-{closes}" if opens < closes else "closed" for opens, closes in days]
        rows.append([f"{row['hours']:.0f}", *cells])
    return table(["Hours", *(day.title() for day in DAYS)], rows)
