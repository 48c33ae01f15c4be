"""Figure 5.2, as published and as found here."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from experiments.chapter5.fronts import TODAY, Fronts
from experiments.chapter5.protocol import ANN, DFLINT

MARKS = {DFLINT: ("^", "#0072b2"), ANN: ("o", "#d55e00"), TODAY: ("s", "#009e73")}


def draw(published: Fronts, here: list[Fronts], path: Path) -> None:
    figure = Figure(figsize=(8.4, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, runs, title in (
        (left, [published], "Published"),
        (right, here, "Here" if len(here) == 1 else f"Here, {len(here)} runs of each"),
    ):
        style = {"ms": 5, "alpha": 1 if len(runs) == 1 else 0.55}
        for name, (marker, colour) in MARKS.items():
            front = pd.concat(fronts[name] for fronts in runs)
            axes.plot(front["hours"], front["wait"], marker, color=colour, label=name, **style)
        axes.set(title=title, xlabel="MIU opening hours a week")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#edf1f3")
    left.set_ylabel("Simulated total wait (minutes)")
    right.legend(frameon=False)
    figure.savefig(path, dpi=100)
