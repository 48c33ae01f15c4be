"""The report as one HTML file that needs nothing else."""

from edsim.findings import Findings
from edsim.report.choices import Choices
from edsim.report.environment import templates
from edsim.report.study import appendix, evidence, tradeoff, variants
from edsim.report.study.headline import answers, definitions
from edsim.report.systems import view_of
from edsim.report.text.numbers import MOST_PLACES
from edsim.report.text.wording import SPOKEN_LEVEL, spoken
from edsim.scenario import Scenario


def render(scenario: Scenario, findings: Findings) -> str:
    problem = scenario.problem()
    choices, view = Choices(problem, findings), view_of(scenario, findings)
    found = answers(choices, view)
    featured = [answer.choice for answer in found if answer.choice]
    return (
        templates()
        .get_template("page.html")
        .render(
            scenario=scenario,
            problem=problem,
            findings=findings,
            summary=findings.summary,
            view=view,
            choices=choices,
            answers=found,
            definitions=definitions(choices, view),
            featured=featured,
            chosen=next(iter(featured + choices.all), None),
            digits=_column_digits(choices),
            chart=tradeoff.chart(choices),
            caps=tradeoff.caps(choices),
            fits=evidence.fits(problem, findings),
            slope_checks=evidence.slope_checks(problem, findings),
            missed_plans=evidence.missed_plans(problem, findings),
            variants=variants.section(scenario, findings),
            appendix=appendix.Appendix(scenario),
        )
    )


def _column_digits(choices: Choices) -> dict[str, int]:
    """One number of decimals for each objective, so that a table's column lines up."""
    digits = {}
    for goal in choices.goals:
        plans = [choice.plan for choice in choices.all if not choice.is_today]
        estimates = [
            (plan.changes if choices.compared(goal) else plan.objectives)[goal.name].widest
            for plan in plans
        ]
        most = SPOKEN_LEVEL if choices.compared(goal) else MOST_PLACES  # levels may differ little
        needed = sorted(spoken(estimate, goal.unit, most) for estimate in estimates)
        digits[goal.name] = needed[len(needed) // 2] if needed else 1
    return digits
