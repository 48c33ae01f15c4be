"""The Pareto front near today's cost, drawn for the page, the paper and notebooks."""

from functools import partial
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from edsim.report.choices import PlanChoice
from edsim.report.figures.canvas import INK, PLAN, QUIET, WASH, WORSE
from edsim.report.figures.labels import Named, name_points
from edsim.report.study import tradeoff
from edsim.report.study.shortlist import RECOMMENDED, Shortlist
from edsim.report.study.tables import cost_heading, in_proportion
from edsim.report.text import wording

MARGIN = 0.08
LABEL_LETTERS = 38
HARMFUL, REMOVING = "Badly harms some patients", "Removes inferred staff"
STYLES = {  # marker, its size, its edge and its face
    "": ("o", 3.8, PLAN, PLAN),
    HARMFUL: ("X", 5.5, WORSE, WORSE),
    REMOVING: ("o", 3.8, QUIET, "white"),
}


class FrontChart:
    """If `is_paired`, heights are changes from today, which are known better than levels."""

    def __init__(
        self, shortlist: Shortlist, shown: list[PlanChoice], is_paired: bool, axes: Axes
    ) -> None:
        self.shortlist, self.is_paired, self.axes = shortlist, is_paired, axes
        self.across, self.up = across, up = shortlist.choices.axes[:2]
        self.today = shortlist.today if shortlist.today in shown else None
        base = in_proportion(shortlist, across)
        scale = 100 / base if base else 1
        self.x = {c: scale * (c.plan.objectives[across.name].mean or 0.0) for c in shown}
        self.y = {
            c: c.plan.changes[up.name].widest if is_paired else c.plan.objectives[up.name]
            for c in shown
        }

    def draw(self) -> None:
        self._plans()
        lead, *others = [*self.shortlist.named, None]
        names = [self._named(c) for c in (lead, self.today, *others) if c and c in self.x]
        self._axes()
        if self.today and self.is_paired:
            self._better_than(self.today)
        if self.axes.get_legend_handles_labels()[0]:
            spacing = {"borderaxespad": 0.2, "handletextpad": 0.4, "columnspacing": 1.2}
            self.axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, **spacing)
        name_points(self.axes, names)

    def _plans(self) -> None:
        for kind, (marker, size, colour, face) in STYLES.items():
            if own := [c for c in self.x if c is not self.today and self._kind(c) == kind]:
                x, y = [self.x[c] for c in own], [self.y[c].mean or 0.0 for c in own]
                bars = list(zip(*(self.y[c].reach for c in own), strict=True))
                self.axes.errorbar(x, y, bars, fmt="none", ecolor=colour, elinewidth=1, alpha=0.4)
                self.axes.plot(x, y, marker, ms=size, mec=colour, mfc=face, mew=0.6, label=kind)

    def _kind(self, choice: PlanChoice) -> str:
        effects = self.shortlist.effects[choice]
        if effects.harmed:
            return HARMFUL
        return REMOVING if effects.removes_inferred_staff else ""

    def _named(self, choice: PlanChoice) -> Named:
        x, y, colour = self.x[choice], self.y[choice].mean or 0.0, STYLES[self._kind(choice)][2]
        if choice is self.today:
            self.axes.plot(x, y, "D", color=INK, ms=6)
            return Named("Today", x, y, INK)
        if self.shortlist.mark(choice) == RECOMMENDED:
            self.axes.plot(x, y, "o", color=colour, ms=9)
            return Named(f"{choice.name},\nrecommended", x, y, colour)
        self.axes.plot(x, y, "o", color=colour, mfc="white", mew=1.5, ms=6.5)
        return Named(choice.name, x, y, colour)

    def _axes(self) -> None:
        axes, across, up = self.axes, self.across, self.up
        heights = tradeoff.scale_for(list(self.y.values()), up.unit)
        margin = MARGIN * (heights.high - heights.low)
        axes.margins(x=MARGIN)
        axes.set(xlim=axes.get_xlim(), ylim=(heights.low - margin, heights.high + margin))
        is_whole = across.unit != "share" and all(x % 1 == 0 for x in self.x.values())
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=is_whole))
        axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(partial(_tick, across.unit, False)))
        axes.yaxis.set_major_formatter(FuncFormatter(partial(_tick, up.unit, self.is_paired)))
        change = f"Change from today ({wording.change_unit(up.unit)})".removesuffix(" ()")
        height = change if self.is_paired else wording.heading(up)
        axes.set_xlabel(fill(cost_heading(self.shortlist, across), 2 * LABEL_LETTERS, max_lines=2))
        axes.set_ylabel(fill(height, LABEL_LETTERS, max_lines=2))

    def _better_than(self, today: PlanChoice) -> None:
        axes = self.axes
        axes.axhline(0, color=QUIET, linewidth=0.7, linestyle=(0, (4, 4)), zorder=0.5)
        if self.shortlist.view.scenario.spec.has_inferred_roster:  # whose savings are not real
            return
        x = max(axes.get_xlim()) if self.across.maximize else min(axes.get_xlim())
        y = max(axes.get_ylim()) if self.up.maximize else min(axes.get_ylim())
        label = "Better, for no more than today" if self.across.formula else "Better in both"
        axes.fill_between([x, self.x[today]], 0, y, color=WASH, lw=0, zorder=0, label=label)


def _tick(unit: str, signed: bool, value: float, _place: int) -> str:
    shown = round(float(value) * (100 if unit == "share" else 1), 12)
    sign = "+" if signed and shown else ""
    text = f"{shown:{sign}z,.10g}".replace("-", "\N{MINUS SIGN}")
    return f"{text}%" if unit == "share" and not signed else text
