"""From a pilot run's intervals to the replications that a wanted precision needs."""

from collections.abc import Iterator, Mapping

from edsim.findings import Need
from edsim.report.text.tables import plan_names
from edsim.report.text.wording import verdict
from edsim.results.simulation import Simulation
from optimize.judging.run_length import half_width, replications_for, replications_to_detect


def needs(pilot: Simulation, precision: float, within: Mapping[str, float]) -> Iterator[Need]:
    """A value and its change get the same margin, which shows what the pairing is worth."""
    problem, today = pilot.scenario.problem(), pilot.scenario.today
    usual = pilot.scenario.system.replications
    for name, plan in zip(plan_names(pilot.plans), pilot.plans, strict=True):
        is_today = plan.decision == today
        for goal in filter(problem.is_simulated, problem.goals):
            value = (plan.objectives | plan.limits)[goal.name]
            wanted = within.get(goal.name, precision * abs(value.mean or 0.0))
            change = None if is_today else plan.changes.get(goal.name)
            for is_change, estimate in ((False, value), (True, change)):
                if estimate is None or estimate.mean is None or estimate.high is None:
                    continue
                margin = 0.0 if estimate.never_varied else sum(estimate.reach) / 2
                deviation = margin / half_width(1.0, pilot.replications)
                is_clear = is_change and verdict(estimate) in ("better", "worse")
                yield Need(
                    plan="today" if is_today else name,
                    goal=goal,
                    is_change=is_change,
                    estimate=estimate,
                    margin_now=half_width(deviation, usual) if usual > 1 else None,
                    margin_wanted=wanted,
                    replications=replications_for(deviation, wanted),
                    to_tell_from_today=(
                        replications_to_detect(deviation, estimate.mean) if is_clear else None
                    ),
                )
