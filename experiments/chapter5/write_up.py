"""The results as Markdown, each beside its published counterpart."""

from typing import Any

import pandas as pd

from edsim.scenario.week import DAYS
from experiments.chapter5.claims import Claim
from experiments.chapter5.fronts import TODAY, Fronts
from experiments.chapter5.protocol import ANN, DFLINT, VARIANTS, Approach, Protocol
from experiments.chapter5.runs import Run
from experiments.markdown import table
from surrogate.data.splits import STOPPING_SHARE

FIGURE = "figure_5_2.png"
PUBLISHED_NETWORK = {  # section 5.7.2
    "train_rows": 8000,
    "test_rows": 2000,
    "train_mae": 4.38,
    "test_mae": 4.67,
    "least_wait": 708.6,
    "most_wait": 828.9,
    "most_hours": "",
    "hidden": [95],
    "activation": "relu",
    "dropout": 0.0,
    "learning_rate": 0.001,
}


def write_up(
    protocol: Protocol, runs: dict[int, Run], published: Fronts, claims: dict[str, list[Claim]]
) -> str:
    seed = next(iter(runs))
    approaches, here = runs[seed].approaches, runs[seed].fronts
    today = [fronts[TODAY]["wait"].iloc[0] for fronts in (published, here)]
    ours = (
        f"the best of {protocol.settings} settings. These are screened by brief training, and the "
        "best 5% are trained in full"
        if protocol.settings
        else "our default, with no search of settings"
    )
    parts = [
        "# Chapter 5, run again",
        f"DFLINT used {approaches[DFLINT].evaluations:,} evaluations. Each variant of the ANN "
        f"approach used {approaches[ANN].evaluations:,}, and {protocol.solves} solves. The thesis "
        "samples random vectors; the Latin hypercube is ours. The thesis's network has 95 ReLU "
        f"units and a learning rate of 0.001. Our network is {ours}. Every network sets "
        f"{STOPPING_SHARE:.0%} of its training rows aside for early stopping.",
        f"Our waits are simulated minutes on {protocol.resimulations:,} fresh seeds. Today's plan "
        f"gives {today[1]:.1f} (published: {today[0]:.1f}).",
        "## The claims for the ANN approach",
        "Figures are means over the seeds. The lead is the ANN's, with its 95% margin.",
        claims_tables(claims),
        "## Seed by seed, DFLINT / ANN",
        *_by_variant({name: _by_seed(own, list(runs)) for name, own in claims.items()}),
        "## Figure 5.2",
        f"![The fronts, as published and as found here]({FIGURE})",
        "## The network",
        *_by_variant(
            {
                name: _networks({seed: run.approaches[name] for seed, run in runs.items()})
                for name in VARIANTS
            }
        ),
        f"The tables below are seed {seed}'s. The CSV files have every seed's plans. Each wait of "
        "ours is followed by its change from today's.",
        "## Table 5.3: DFLINT's results",
        _results(published[DFLINT], {"Here": here[DFLINT]}),
        "## Table 5.4: DFLINT's timetables",
        *("### Published", _timetables(published[DFLINT]), "### Here", _timetables(here[DFLINT])),
        "## Table 5.5: ANN's results",
        _results(published[ANN], {title: here[name] for name, title in VARIANTS.items()}),
        "## Table 5.6: ANN's timetables",
        *("### Published", _timetables(published[ANN])),
        *_by_variant({name: _timetables(here[name]) for name in VARIANTS}),
    ]
    return "\n\n".join(parts) + "\n"


def claims_tables(claims: dict[str, list[Claim]]) -> str:
    return "\n\n".join(_by_variant({name: _claims(own) for name, own in claims.items()}))


def _by_variant(tables: dict[str, str]) -> list[str]:
    return [f"### {VARIANTS[name]}\n\n{own}" for name, own in tables.items()]


def _by_seed(claims: list[Claim], seeds: list[int]) -> str:
    return table(
        ["Measure", *(f"Seed {seed}" for seed in seeds)],
        [[claim.measure, *(_pair(own.here) for own in claim.each)] for claim in claims],
    )


def _claims(claims: list[Claim]) -> str:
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


def _results(published: pd.DataFrame, here: dict[str, pd.DataFrame]) -> str:
    """The fronts side by side, with a row for each number of weekly hours that any has."""

    def ours(row: dict[Any, Any]) -> str:
        return f"{row['wait']:.1f} ({row['change']:+.1f} ± {row['margin']:.1f})"

    columns = [{row["hours"]: f"{row['wait']:.2f}" for row in published.to_dict("records")}]
    columns += [
        {row["hours"]: ours(row) for row in own.to_dict("records")} for own in here.values()
    ]
    rows = [
        [f"{hours:.0f}", *(column.get(hours, "") for column in columns)]
        for hours in sorted(set().union(*columns), reverse=True)
    ]
    return table(["Hours", "Published wait", *here], rows)


def _timetables(front: pd.DataFrame) -> str:
    rows = []
    for row in front.to_dict("records"):
        days = [(row[f"miu_open_{day}"], row[f"miu_close_{day}"]) for day in DAYS]
        cells = [f"{opens}-{closes}" if opens < closes else "closed" for opens, closes in days]
        rows.append([f"{row['hours']:.0f}", *cells])
    return table(["Hours", *(day.title() for day in DAYS)], rows)
