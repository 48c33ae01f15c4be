"""The measures that describe a plan: by priority, base, area, hospital and time of day."""

from collections.abc import Iterable
from functools import partial

from edsim.scenario import MeasurePath
from edsim.systems.ambulance.measures.catalogue import HANDOVER_MEASURES, MEASURES, MeasureQuery
from edsim.systems.ambulance.spec.decisions import Decisions
from edsim.systems.ambulance.spec.layout import Layout
from edsim.systems.measures import Measure


def base_measures(layout: Layout) -> list[str]:
    names = ["calls", "response_mean", "utilisation", "overtime"]
    return [name for name in names if MEASURES[name].applies(layout)]


def by_group(decisions: Decisions) -> dict[MeasurePath, Measure]:
    layout = decisions.layout
    measures: dict[MeasurePath, Measure] = {}

    def add(path: MeasurePath, names: Iterable[str], query: MeasureQuery) -> None:
        measures.update({(*path, name): MEASURES[name].measure(query) for name in names})

    names = [name for name, kind in MEASURES.items() if kind.applies(layout)]
    add(("overall",), names, MeasureQuery(layout))
    if len(layout.priorities) > 1:
        own = [name for name in names if MEASURES[name].by_priority]
        for n, priority in enumerate(layout.priorities):
            add(("priorities", priority), own, MeasureQuery(layout, "priority", (n,)))
    for n, base in enumerate(decisions.names):
        query = MeasureQuery(layout, "base", (n,), bases=len(decisions.names))
        add(("bases", base), base_measures(layout), query)
    if layout.transports:
        for n, hospital in enumerate(layout.hospital_specs):
            add(("hospitals", hospital), HANDOVER_MEASURES, MeasureQuery(layout, "hospital", (n,)))

    placed, response = (
        partial(MeasureQuery, layout, "period_and_area"),
        MEASURES["response_mean"].measure,
    )
    areas, cells = len(layout.areas), placed().group.cells
    for area in range(areas):
        measures["areas", "response_by_area", area] = response(placed(cells[area::areas]))
    for n, period in enumerate(layout.roster.periods):
        within = cells[n * areas : (n + 1) * areas]
        measures["periods", period.name, "response_mean"] = response(placed(within))
        for area, cell in enumerate(within):
            measures["periods", period.name, "response_by_area", area] = response(placed((cell,)))
    return measures
