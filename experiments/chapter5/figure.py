"""Figure 5.2, as published and as found here."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from experiments.chapter5.fronts import TODAY, Fronts
from experiments.chapter5.protocol import ANN, DFLINT, VARIANTS

MARKS = {DFLINT: ("^", "#0072b2"), ANN: ("o", "#d55e00"), TODAY: ("s", "#009e73")}


def draw(published: Fronts, here: list[Fronts], path: Path) -> None:
    figure = Figure(figsize=(8.4, 6.2), layout="constrained")
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    panels = [(ANN, "Published", [published]), *((*each, here) for each in VARIANTS.items())]
    for axes, (variant, title, runs) in zip(grid.flat, panels, strict=True):
        style = {"ms": 5, "alpha": 1 if len(runs) == 1 else 0.55}
        for name, (marker, colour) in MARKS.items():
            front = pd.concat(fronts[variant if name == ANN else name] for fronts in runs)
            axes.plot(front["hours"], front["wait"], marker, color=colour, label=name, **style)
        axes.set_title(title if len(runs) == 1 else f"{title}, {len(runs)} runs", size=10)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#edf1f3")
    figure.supxlabel("MIU opening hours a week", size=10)
    figure.supylabel("Simulated total wait (minutes)", size=10)
    grid[0, 0].legend(frameon=False)
    figure.savefig(path, dpi=100)
