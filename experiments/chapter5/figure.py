"""Figure 5.2, as published and as found here."""

from pathlib import Path

from matplotlib.figure import Figure

from experiments.chapter5.fronts import TODAY, Fronts
from experiments.chapter5.protocol import ANN, DFLINT

MARKS = {DFLINT: ("^", "#0072b2"), ANN: ("o", "#d55e00"), TODAY: ("s", "#009e73")}


def draw(published: Fronts, here: Fronts, path: Path) -> None:
    figure = Figure(figsize=(8.4, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, fronts, title in (
        (left, published, "Published"),
        (right, here, "Here, on fresh seeds"),
    ):
        for name, (marker, colour) in MARKS.items():
            front = fronts[name]
            axes.plot(front["hours"], front["wait"], marker, color=colour, ms=5, label=name)
        axes.set(title=title, xlabel="MIU opening hours a week")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#edf1f3")
    left.set_ylabel("Simulated total wait (minutes)")
    right.legend(frameon=False)
    figure.savefig(path, dpi=100)
