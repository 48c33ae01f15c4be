"""The page's chart of the whole Pareto front, and caps that cut further objectives away."""

from dataclasses import dataclass
from math import ceil, inf
from statistics import median_high

from edsim.findings import Estimate
from edsim.report.choices import Choices, PlanChoice
from edsim.report.scales import AxisScale
from edsim.report.text.wording import amount
from optimize.problem import Objective

MOST_LEVELS = 20


@dataclass(frozen=True)
class Point:
    choice: PlanChoice
    x: Estimate
    y: Estimate


@dataclass(frozen=True)
class TradeOffChart:
    x: AxisScale
    y: AxisScale
    points: list[Point]

    @property
    def cuts_bars(self) -> bool:
        return any(
            end is not None and scale.within(end) != end
            for point in self.points
            for scale, drawn in ((self.x, point.x), (self.y, point.y))
            for end in (drawn.low, drawn.high)
        )


@dataclass(frozen=True)
class Cap:
    """A further objective, which the reader may hold to one of `levels`: (cost, its words)."""

    goal: Objective
    levels: list[tuple[float, str]]
    first: float | None  # today's level, if a recommended plan is within it


def chart(choices: Choices) -> TradeOffChart | None:
    """None unless there is a trade-off to show."""
    if len(choices.axes) < 2 or not choices.front:
        return None
    across, up = choices.axes[:2]
    points = [
        Point(choice, _drawn(choice, across), _drawn(choice, up))
        for choice in choices.all
        if max(choice.cost(across), choice.cost(up)) < inf
    ]
    if not points:
        return None
    x, y = scale_for([p.x for p in points], across.unit), scale_for([p.y for p in points], up.unit)
    return TradeOffChart(x, y, points)


def scale_for(drawn: list[Estimate], unit: str) -> AxisScale:
    """An axis for these estimates. It cuts a few long bars, lest they flatten the front."""
    means = [each.mean or 0.0 for each in drawn]
    bars = [(each.high or 0.0) - (each.low or 0.0) for each in drawn]
    reach = max((max(means) - min(means)) / 4, 2 * median_high(bars))
    least, most = min(means) - reach, max(means) + reach
    ends = [end for each in drawn for end in (each.low, each.high) if end is not None]
    return AxisScale.around([*means, *(min(max(end, least), most) for end in ends)], unit)


def _drawn(choice: PlanChoice, goal: Objective) -> Estimate:
    """The mean, with the interval of its change from today's plan if there is one.

    Plans meet the same patients, so their differences are known far better than their levels, and
    it is the differences that a choice rests on.
    """
    value, change = choice.plan.objectives[goal.name], choice.plan.changes.get(goal.name)
    change = change and change.widest
    if change is None or value.mean is None or change.mean is None or change.high is None:
        return value
    today = value.mean - change.mean
    return Estimate(mean=value.mean, low=today + (change.low or 0.0), high=today + change.high)


def caps(choices: Choices) -> list[Cap]:
    further = choices.axes[2:] if choices.front else []
    return [_cap(choices, goal, from_today=bool(choices.keeping(further))) for goal in further]


def _cap(choices: Choices, goal: Objective, *, from_today: bool) -> Cap:
    words = {c.cost(goal): amount(c.plan.objectives[goal.name], goal.unit) for c in choices.front}
    every = ceil(len(words) / MOST_LEVELS)
    levels = dict(sorted(words.items())[::every])
    first = None
    if choices.today and from_today:
        first = choices.today.cost(goal)
        levels[first] = f"{amount(choices.today.plan.objectives[goal.name], goal.unit)}, as today"
    return Cap(goal, sorted(levels.items()), first)
