"""Panels that set one plan beside today's."""

from functools import partial, reduce
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patheffects import withStroke

from edsim.findings import MeasuredPlan
from edsim.report.figures.canvas import INK, PLAN, TODAY, Panel, name_rows, set_title
from edsim.report.systems.ambulance.map import ServiceMap
from edsim.report.systems.department.rosters import Rosters, RotaWeek, Timetable, rota_weeks
from edsim.report.systems.department.stays import stay_parts
from edsim.report.text.ambulance import FleetChanges, changes_of
from edsim.report.text.wording import in_sentence
from edsim.scenario import Scenario
from edsim.scenario.week import DAYS
from edsim.systems.ambulance.spec.crews import Period
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.department.system import Department
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats

MOST_ROWS = 16  # of bars in a panel
MOST_ROTAS = 6
DEMAND = "#f7e6c6"


def panels(
    scenario: Scenario,
    plan: MeasuredPlan,
    name: str,
    *,
    with_todays_map: bool = True,
    is_what_if: bool = False,
) -> list[Panel]:
    """The system's own panels for a plan. A user's own simulator has none."""
    if plan.decision == scenario.today and not is_what_if:  # so that it is not set beside itself
        plan = plan.model_copy(update={"measure_changes": {}})
    if plan.measures and isinstance(scenario.system, Department):
        return _department(scenario.system, plan, name)
    if plan.measures and isinstance(scenario.system, AmbulanceService):
        maps = _service(scenario.system, plan, name)
        return maps if with_todays_map or scenario.system.layout.roster.periods else maps[-1:]
    return []


def _department(department: Department, plan: MeasuredPlan, name: str) -> list[Panel]:
    today = plan.model_copy(update={"decision": department.today})
    rosters = Rosters(department, today if plan.measure_changes else None)
    found: list[Panel] = [partial(_timetable, week, name) for week in rosters.timetables(plan)[:1]]
    counts = rosters.room_counts(plan)
    if counts and not found:
        rooms = {count.label: np.array([count.rooms, count.today], float) for count in counts}
        found.append(partial(_bars, f"{name}: rooms", rooms, "%g"))
    weeks = rota_weeks(department, plan.decision)[:MOST_ROTAS]
    found += [partial(_rota, week, name, bool(plan.measure_changes)) for week in weeks]
    classes = plan.measures["classes"]
    waits = {each: _beside_today(plan, "classes", each, "wait_mean")[:, 0] for each in classes}
    waits["All patients"] = _beside_today(plan, "overall", "wait_mean")[:, 0]
    found.append(partial(_bars, "Mean door-to-doctor time, minutes", waits, "%.1f"))
    if department.has_complex_steps:
        times = {
            part.label: max(len(part.units), 1) * _beside_today(plan, *part.path(None))[:, 0]
            for part in stay_parts(department)
        }
        found.append(partial(_bars, "Where a stay goes, minutes", times, "%.0f"))
    if "queue_by_hour" in plan.measures["overall"]:
        found.append(partial(_queue, _beside_today(plan, "overall", "queue_by_hour")))
    return found


def _service(service: AmbulanceService, plan: MeasuredPlan, name: str) -> list[Panel]:
    """With shifts, the plan in each part of the day; otherwise today's map and the plan's."""
    own = changes_of(service.decisions, plan.decision)
    shown: list[tuple[str, FleetChanges, Period | None, Floats]] = []
    scale = []  # today's, where it is known, so that all plans' maps have the same colours
    for period in service.layout.roster.periods:
        responses = _beside_today(plan, "periods", period.name, "response_by_area")
        shown.append((f"{name}, {period.name}", own, period, responses[0]))
        scale.append(responses[1] if plan.measure_changes else responses[0])
    if not shown:
        responses = _beside_today(plan, "areas", "response_by_area")
        if plan.measure_changes:
            shown.append(
                ("Today", changes_of(service.decisions, service.today), None, responses[1])
            )
        shown.append((name, own, None, responses[0]))
    frame = ServiceMap(service, [each[1] for each in shown], scale or [each[3] for each in shown])
    return [partial(_map, frame, *each) for each in shown]


def _beside_today(plan: MeasuredPlan, *path: str) -> Floats:
    """A measure's means, a row for the plan and one for today. NaN is unknown."""

    def means(tree: dict[str, Any]) -> Floats:
        node: Any = reduce(lambda branch, key: branch.get(key, {}), path, tree)
        leaves = node if isinstance(node, list) else [node]
        return np.array([leaf.get("mean") for leaf in leaves], dtype=float)

    own = means(plan.measures)
    return np.array([own, own - means(plan.measure_changes)])


def _explain_grey(axes: Axes, is_drawn: bool | np.bool_) -> None:
    if is_drawn:
        axes.set_xlabel(f"{axes.get_xlabel()}. Grey is today's plan.".removeprefix(". "))


def _timetable(week: Timetable, name: str, axes: Axes) -> None:
    for row, (_, own, today) in enumerate(week.days):
        axes.barh(row - 0.12, own.closes - own.opens, 0.45, own.opens, color=PLAN)
        if own.rooms and own.closes > own.opens:
            axes.text(own.opens, row - 0.1, f" x{own.rooms:g}", color="white", va="center")
        if today:
            axes.barh(row + 0.25, today.closes - today.opens, 0.16, today.opens, color=TODAY)
    name_rows(axes, [day[:3] for day, _, _ in week.days])
    axes.set(xlim=(week.scale.low, week.scale.high), xlabel="Hour of the day")
    _explain_grey(axes, any(today for _, _, today in week.days))
    axes.locator_params(axis="x", integer=True)
    set_title(axes, f"{name}: {week.unit}")


def _bars(title: str, pairs: dict[str, Floats], form: str, axes: Axes) -> None:
    names = list(pairs)[-MOST_ROWS:]
    own, today = np.nan_to_num(np.array([pairs[name] for name in names])).T
    rows = np.arange(len(names))
    bars = axes.barh(rows - 0.12, own, 0.45, color=PLAN)
    axes.barh(rows + 0.25, today, 0.16, color=TODAY)
    axes.bar_label(
        bars, ["-" if np.isnan(pairs[n][0]) else form % pairs[n][0] for n in names], padding=2
    )
    name_rows(axes, names)
    axes.margins(x=0.15)
    axes.locator_params(axis="x", nbins=5, integer=True)
    _explain_grey(axes, today.any())
    if len(names) < len(pairs):
        title += f" ({len(names)} of {len(pairs)})"
    set_title(axes, title)


def _over_the_week(axes: Axes) -> None:
    axes.set_xticks(range(12, WEEK_HOURS, 24), [day.title() for day in DAYS])
    axes.tick_params(axis="x", length=0)
    axes.set(xlim=(0, WEEK_HOURS), ylim=(0, None))


def _rota(week: RotaWeek, name: str, compared: bool, axes: Axes) -> None:
    axes.stairs(*week.demand(), fill=True, color=DEMAND)
    if compared:
        axes.stairs(*week.on_duty(today=True), baseline=None, color=TODAY)
    axes.stairs(*week.on_duty(), baseline=None, color=PLAN, linewidth=1.3)
    _over_the_week(axes)
    axes.locator_params(axis="y", integer=True)
    axes.set_xlabel("Shaded: the shape of arrivals")
    _explain_grey(axes, compared)
    set_title(axes, f"{name}: {in_sentence(week.unit)} on duty")


def _queue(queues: Floats, axes: Axes) -> None:
    hours = np.arange(WEEK_HOURS) + 0.5
    axes.fill_between(hours, queues[1], color=TODAY, alpha=0.6, linewidth=0)
    axes.plot(hours, queues[0], color=PLAN, linewidth=1.3)
    _over_the_week(axes)
    _explain_grey(axes, np.isfinite(queues[1]).any())
    set_title(axes, "Patients queueing, on average")


def _map(
    frame: ServiceMap,
    name: str,
    plan: FleetChanges,
    period: Period | None,
    responses: Floats,
    axes: Axes,
) -> None:
    squares = frame.squares(responses)
    corners = frame.side * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    shapes = [corners + square[:2] for square in squares]
    axes.add_collection(PolyCollection(shapes, color=[square[2] for square in squares]))
    for marker in frame.markers(plan, period):
        face = {"gained": "#0aa2b5", "kept": INK}.get(marker.kind, "white")
        size = (4 + frame.radius) * (1 if marker.ambulances else 0.5)
        axes.plot(marker.x, marker.y, "o", markersize=size, color=face, markeredgecolor=INK)
        count, ink = marker.count, INK if face == "white" else "white"
        axes.text(marker.x, marker.y, count, color=ink, ha="center", va="center_baseline", size=8)
        axes.annotate(
            marker.label,
            (marker.x, marker.y),
            (0, 9 if marker.kind == "gained" else -15),  # clear of a site that it may cover
            "data",
            "offset points",
            ha="center",
            size=8,
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )
    starts = ["", *(end for _, end in frame.legend)]
    for (colour, end), start in zip(frame.legend, starts, strict=False):
        axes.fill([], [], color=colour, label=f"under {end}" if end else f"{start or 0} or more")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, handlelength=1)
    axes.set(xlim=(0, frame.width), ylim=(frame.height, 0), aspect="equal")
    axes.set_axis_off()
    set_title(axes, f"{name}: mean response, {frame.service.spec.response_unit}")
