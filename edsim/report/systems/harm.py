"""The one rule for a plan that badly harms a class of patient.

A class is badly harmed if one of these grows worse than today, in any variant:

- its mean wait, stay or response, by a quarter and by the view's `least_harm`, or by half an hour;
- the share of it who leave unseen, by 5 points;
- the share of it who are seen or reached within target, by 10 points.

The change must be beyond the noise, or else twice that size: waits that run away have wide
intervals, which are no comfort.
"""

from collections.abc import Iterator
from dataclasses import replace

from edsim.findings import Estimate, MeasuredPlan
from edsim.report.systems.view import Reading, View
from edsim.report.text.wording import about, in_sentence, verdict

BAD_SHARE_OF_TODAY, BAD_MINUTES = 0.25, 30.0
BAD_RISE_IN_LOSSES, BAD_FALL_IN_TARGET = 0.05, 0.10
MINUTES = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}


def bad_harms(view: View, plan: MeasuredPlan) -> dict[str, str]:
    """By class, a phrase such as "major patients wait 541 minutes, against 38 today"."""
    found: dict[str, str] = {}
    for where, name, reading in _readings(view, plan):
        if name not in found and reading.today and _is_bad(reading, view.least_harm):
            own, today = (about(each, reading.unit) for each in (reading.value, reading.today))
            today = today.removesuffix(f" {reading.unit}")
            found[name] = f"{where}{reading.label} {own}, against {today} today"
    return found


def _is_bad(reading: Reading, least_minutes: float) -> bool:
    if not (reading.today and reading.change and reading.change.mean is not None):
        return False
    if reading.unit == "share":
        bad = BAD_FALL_IN_TARGET if reading.maximize else BAD_RISE_IN_LOSSES
    else:
        scale = MINUTES[reading.unit]
        share = BAD_SHARE_OF_TODAY * (reading.today.mean or 0.0)
        bad = min(max(share, least_minutes / scale), BAD_MINUTES / scale)
    loss = -reading.change.mean if reading.maximize else reading.change.mean
    return loss >= bad * (1 if verdict(reading.change, reading.maximize) == "worse" else 2)


def _readings(view: View, plan: MeasuredPlan) -> Iterator[tuple[str, str, Reading]]:
    """Each reading to judge, after the words for its variant and the name of its class."""
    for name, readings in view.by_class(plan).items():
        yield from (("", name, reading) for reading in readings)
    for variant in view.scenario.variants:
        if not (view.today and variant.name in plan.variant_measures):
            continue
        own, today = (
            view.by_class(each.model_copy(update={"measures": each.variant_measures[variant.name]}))
            for each in (plan, view.today)
        )
        for name in own:
            for reading, before in zip(own[name], today[name], strict=True):
                change = _unpaired(reading.value, before.value)
                where = f"under '{in_sentence(variant.label)}', "
                yield where, name, replace(reading, today=before.value, change=change)


def _unpaired(value: Estimate, today: Estimate) -> Estimate | None:
    """A cautious interval for a change, as only the normal variant's are stored seed by seed."""
    if value.mean is None or today.mean is None:
        return None
    change = value.mean - today.mean
    down, up = value.reach[0] + today.reach[1], value.reach[1] + today.reach[0]
    return Estimate(mean=change, low=change - down, high=change + up)
