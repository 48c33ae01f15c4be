"""The chart of the front, and the caps that cut three or more objectives down to two."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from statistics import median_high
from typing import NamedTuple, Self

from edsim.findings import Estimate
from edsim.report.choices import Choice, Choices
from edsim.report.scales import Scale
from edsim.report.text.wording import amount
from optimize.problem import Objective

MOST_LEVELS = 20
# How near to its point a name begins and how far it reaches, in percent of a plot on any screen.
_NAME_ACROSS, _NAME_DOWN = (0.5, 22.0), (1.5, 12.0)
_HEADROOM = 8.0  # above the plot, where a name may stand


class _Corner(NamedTuple):
    """A direction from a point: each is 1 or -1."""

    right: int
    down: int


_CORNERS = (_Corner(1, -1), _Corner(1, 1), _Corner(-1, -1), _Corner(-1, 1))


class _Box(NamedTuple):
    left: float
    right: float
    top: float
    bottom: float

    @classmethod
    def beside(cls, x: float, y: float, corner: _Corner) -> Self:
        left, right = sorted(x + corner.right * reach for reach in _NAME_ACROSS)
        top, bottom = sorted(y + corner.down * reach for reach in _NAME_DOWN)
        return cls(left, right, top, bottom)

    def faults(
        self, names: Iterable[Self], points: Iterable[tuple[float, float]]
    ) -> tuple[bool, int, int]:
        """The gravest first: whether it leaves the plot, and the names and points under it."""
        left, right, top, bottom = self
        return (
            left < 0 or right > 100 or top < -_HEADROOM or bottom > 100,
            sum(
                left < n.right and n.left < right and top < n.bottom and n.top < bottom
                for n in names
            ),
            sum(left < x < right and top < y < bottom for x, y in points),
        )


@dataclass(frozen=True)
class Point:
    choice: Choice
    x: Estimate
    y: Estimate


@dataclass(frozen=True)
class Chart:
    x: Scale
    y: Scale
    points: list[Point]

    @property
    def cuts_bars(self) -> bool:
        return any(
            end is not None and scale.within(end) != end
            for point in self.points
            for scale, drawn in ((self.x, point.x), (self.y, point.y))
            for end in (drawn.low, drawn.high)
        )

    def corners(self, named: Sequence[Choice] = ()) -> dict[Choice, _Corner]:
        """Where each point's name goes: inside the plot, clear of names, and over fewest points.

        Today's name and those of `named` are on view together. Any other is shown alone with them.
        """
        places = {
            point.choice: (self.x.across(point.x.mean or 0), self.y.down(point.y.mean or 0))
            for point in self.points
        }
        found: dict[Choice, _Corner] = {}
        taken: list[_Box] = []
        for choice in sorted(places, key=lambda each: (not each.is_today, each not in named)):
            boxes = {corner: _Box.beside(*places[choice], corner) for corner in _CORNERS}
            faults = {corner: box.faults(taken, places.values()) for corner, box in boxes.items()}
            found[choice] = min(faults, key=faults.__getitem__)
            if choice.is_today or choice in named:
                taken.append(boxes[found[choice]])
        return found


@dataclass(frozen=True)
class Cap:
    """A further objective, which the reader may hold to one of `levels`: (cost, its words)."""

    goal: Objective
    levels: list[tuple[float, str]]
    first: float | None  # today's level, if a recommended plan is within it


def chart(choices: Choices) -> Chart | None:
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
    x, y = _scale([p.x for p in points], across.unit), _scale([p.y for p in points], up.unit)
    return Chart(x, y, points)


def _scale(drawn: list[Estimate], unit: str) -> Scale:
    """A few long bars are cut, so that they do not flatten the front."""
    means = [each.mean or 0.0 for each in drawn]
    bars = [(each.high or 0.0) - (each.low or 0.0) for each in drawn]
    reach = max((max(means) - min(means)) / 4, 2 * median_high(bars))
    least, most = min(means) - reach, max(means) + reach
    ends = [end for each in drawn for end in (each.low, each.high) if end is not None]
    return Scale.around([*means, *(min(max(end, least), most) for end in ends)], unit)


def _drawn(choice: Choice, goal: Objective) -> Estimate:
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
    every = -(-len(words) // MOST_LEVELS)
    levels = dict(sorted(words.items())[::every])
    first = None
    if choices.today and from_today:
        first = choices.today.cost(goal)
        levels[first] = f"{amount(choices.today.plan.objectives[goal.name], goal.unit)}, as today"
    return Cap(goal, sorted(levels.items()), first)
