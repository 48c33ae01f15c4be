"""A study's one picture: what plans near today's cost gain or lose, or else the plan itself."""

from functools import partial
from math import inf
from typing import TYPE_CHECKING

from edsim.report.briefing.effects import range_name
from edsim.report.briefing.parts import Picture
from edsim.report.choices import PlanChoice
from edsim.report.study.shortlist import NEAR, TOO_FEW_TO_FOLD, Shortlist
from edsim.report.text import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BEYOND = 0.25  # of the span of the plans that must be shown, to either side


def picture_of(shortlist: Shortlist) -> Picture | None:
    """Its panels import Matplotlib only when they are drawn, as it is slow to load."""
    choices, scenario = shortlist.choices, shortlist.view.scenario
    if len(choices.axes) > 1 and len(shown := _shown(shortlist)) > 2:
        across, up = choices.axes[:2]
        is_paired = choices.compared(up) and up.formula is None
        bars = range_name(scenario) + " of its change" if is_paired else "95% interval"
        caption = f"Each point is a plan, and its bar is the {bars}."
        if more := len(set(choices.front) - set(shown)):
            caption += f" Not shown: {wording.counted(more, 'more plan')}."
        title = f"{wording.title(up)}, against {wording.phrase(across)}"
        return Picture(title, [[partial(_front, shortlist, shown, is_paired)]], caption)
    subject = next(iter(shortlist.named + choices.all), None)
    if not subject:
        return None
    title = "The plan at a glance" if subject.plan.measures else "The result"
    return Picture(title, [[partial(_one_plan, shortlist, subject)]], shortlist.view.caption)


def _shown(shortlist: Shortlist) -> list[PlanChoice]:
    """The plans that the table lists first, and their neighbours on the front."""
    across, up = shortlist.choices.axes[:2]
    drawable = [c for c in shortlist.choices.all if max(c.cost(across), c.cost(up)) < inf]
    costs = [c.cost(across) for c in shortlist.near if c in drawable]
    if not costs:
        return []
    if shortlist.today in drawable and shortlist.today and shortlist.cost:
        costs.append((1 + NEAR) * shortlist.today.cost(across))
    reach = BEYOND * (max(costs) - min(costs)) if shortlist.today else inf
    among = {*shortlist.charted, *shortlist.near}
    drawable = [choice for choice in drawable if choice in among]
    within = [c for c in drawable if min(costs) - reach <= c.cost(across) <= max(costs) + reach]
    return within if len(drawable) - len(within) > TOO_FEW_TO_FOLD else drawable


def _front(shortlist: Shortlist, shown: list[PlanChoice], is_paired: bool, axes: "Axes") -> None:
    from edsim.report.study.front_chart import FrontChart

    FrontChart(shortlist, shown, is_paired, axes).draw()


def _one_plan(shortlist: Shortlist, subject: PlanChoice, axes: "Axes") -> None:
    """The system's own picture of it, or else its result beside today's."""
    from edsim.report.figures import one_plan, panels

    if own := one_plan.panels(
        shortlist.view.scenario, subject.plan, subject.name, with_todays_map=False
    ):
        own[0](axes)
        return
    near = shortlist.near
    goal = shortlist.effects[subject].goal
    panels.goal_by_plan(goal, [c.name for c in near], [c.plan for c in near], axes)
