"""The report as one HTML file that needs nothing else."""

from edsim.report.briefing.parts import Briefing
from edsim.report.choices import Choices
from edsim.report.environment import templates
from edsim.report.study import appendix, surrogate_checks, tables, tradeoff, variants
from edsim.report.study.shortlist import Shortlist
from edsim.report.text.numbers import MOST_PLACES
from edsim.report.text.wording import SPOKEN_LEVEL, spoken


def render(shortlist: Shortlist, briefing: Briefing) -> str:
    """The briefing, and then every plan and the checks of the search."""
    choices, view, featured = shortlist.choices, shortlist.view, shortlist.named
    scenario, problem, findings = view.scenario, choices.problem, choices.findings
    is_charted = not scenario.spec.has_inferred_roster  # as its axis would count real hours
    return (
        templates()
        .get_template("study/page.html")
        .render(
            scenario=scenario,
            problem=problem,
            findings=findings,
            summary=findings.summary,
            view=view,
            choices=choices,
            briefing=briefing,
            shortlist=shortlist,
            tables=tables,
            links={choice.name: f"#plan-{choice.key}" for choice in choices.all},
            featured=featured,
            chosen=next(
                filter(None, [*featured, choices.closest, choices.today, *choices.all]), None
            ),
            digits=_column_digits(choices),
            chart=tradeoff.chart(choices) if is_charted else None,
            caps=tradeoff.caps(choices) if is_charted else [],
            prediction_checks=surrogate_checks.prediction_checks(problem, findings),
            gradient_checks=surrogate_checks.gradient_checks(problem, findings),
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
