"""What the data behind a scenario could not determine, and how far its fits disagree."""

from collections.abc import Iterator, Mapping

from edsim.findings import MeasuredPlan
from edsim.report.text.numbers import percent
from edsim.report.text.rules import is_within
from edsim.report.text.wording import amount, phrase
from edsim.scenario import Scenario
from edsim.scenario.fits import WRITTEN, WRITTEN_LABEL
from optimize.problem import Limit

ILLUSTRATIVE = "These results only illustrate the model: do not plan on them."
SIMULATED = (
    "These figures are simulated. Their ranges cover chance in the simulation, and not errors in "
    "the model, so check its assumptions before you act."
)
INFERRED = (
    "Today's roster is inferred, not known. Staff numbers and hours here are the model's, not real "
    "head counts, so no saving can be claimed. Give the real roster, and calibrate again."
)
CONFIRMING = (
    "If the inferred roster is in fact the real one, set inferred_roster to false among the "
    "scenario's doubts."
)
FITTED_ROSTER = "Today's roster is fitted to the waits"  # how calibration's own caveat begins
MODELS_COUNTS = (
    "Today's roster is inferred, so these counts and hours are the model's. They are no real head "
    "counts, and fewer of them are no proven saving."
)


def caveats(scenario: Scenario) -> list[str]:
    """What the data could not determine, the gravest first."""
    spec, own = scenario.spec, scenario.spec.doubts.caveats
    if spec.has_inferred_roster or spec.doubts.inferred_roster is not None:
        own = [caveat for caveat in own if not caveat.startswith(FITTED_ROSTER)]
    roster = [INFERRED] if spec.has_inferred_roster else []
    if spec.doubts.illustrative:
        return [" ".join([*own[:1], ILLUSTRATIVE]), *roster, *own[1:]]
    return roster + own


def opening(scenario: Scenario) -> list[str]:
    """The paragraph that goes before any figure, if there is one."""
    sentences = caveats(scenario)
    return [" ".join(sentences)] if sentences else []


def closing(scenario: Scenario) -> list[str]:
    """Paragraphs on what a range means, and on what would narrow it."""
    if not scenario.fits:
        return _data_wanted(scenario)
    ranges = (
        f"A range over all fits spans the 95% intervals of {len(scenario.fits) + 1} models "
        "that the data allow. The truth may lie outside all of them. Every other figure, and "
        "any choice of plans, is for the scenario as written."
    )
    if any(fit.has_other_roster for fit in scenario.fits):
        ranges += " Where a fit has another roster, a plan changes that roster alike."
    return [ranges, *_data_wanted(scenario)]


def closing_without_ranges(scenario: Scenario) -> list[str]:
    """The closing paragraphs for a finding that quotes no range over the fits."""
    untried = "All of this is for the scenario as written. Under its other fits it may differ."
    return [untried, *_data_wanted(scenario)] if scenario.fits else _data_wanted(scenario)


def around(scenario: Scenario, finding: list[str]) -> list[str]:
    """Such a finding, between what the data could not determine and what would settle it."""
    return [*opening(scenario), *finding, *closing_without_ranges(scenario)]


def _data_wanted(scenario: Scenario) -> list[str]:
    spec, wanted = scenario.spec, scenario.spec.doubts.data_wanted
    if spec.doubts.inferred_roster is False:
        wanted = [each for each in wanted if not each.startswith("Today's roster")]
    asked = [" ".join(["Data that would narrow the doubt:", *wanted])] if wanted else []
    return [*asked, CONFIRMING] if spec.has_inferred_roster else asked


def fit_labels(scenario: Scenario) -> dict[str, str]:
    return {WRITTEN: WRITTEN_LABEL} | {fit.name: fit.label for fit in scenario.fits}


def fit_warnings(scenario: Scenario, by_fit: Mapping[str, MeasuredPlan]) -> Iterator[str]:
    """What goes wrong with a plan under another fit, and not as the scenario is written."""
    limits = scenario.problem().limits
    for fit in scenario.fits:
        plan = by_fit[fit.name]
        if plan.failed:
            yield f"Under the fit '{fit.label}', {percent(plan.failed)} of the runs failed."
        for limit in limits:
            if _breaks(plan, limit) and not _breaks(by_fit[WRITTEN], limit):
                value = amount(plan.limits[limit.name], limit.unit)
                yield f"Under the fit '{fit.label}', {phrase(limit)} breaks its limit, at {value}."


def _breaks(plan: MeasuredPlan, limit: Limit) -> bool:
    mean = plan.limits[limit.name].mean
    return mean is not None and not is_within(limit, mean)
