"""A comparison of methods in words, and as one HTML file that needs nothing else."""

from dataclasses import dataclass
from math import ceil, log2
from typing import Any

import numpy as np

from edsim.findings import Estimate, Standings
from edsim.report.environment import templates
from edsim.report.scales import AxisScale
from edsim.report.text import doubts, wording
from edsim.report.text.numbers import decimals, number
from edsim.report.text.runs import SAME_ON_EVERY_SEED
from edsim.scenario import Scenario

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1b2830")
DASHES = ("none", "7 4", "2 3")
SIDE_MARGIN = 0.25  # doublings of the budget


@dataclass(frozen=True)
class MethodSeries:
    label: str
    colour: str
    dashes: str
    curve: list[tuple[float, Estimate]]  # by the budget's logarithm
    front: list[list[float]]  # of the median run: (across, up)


def table(standings: Standings) -> list[list[str]]:
    """The headers, then a row for each method."""
    unit, digits = score_unit(standings), _digits(standings)
    rows = [["Method", score_name(standings), "95% interval", "Median", "Plans", "Used", "CPU s"]]
    for row in standings.rows:
        low, high = (number(row[end], digits, unit) for end in ("score_low", "score_high"))
        rows.append(
            [
                row["method"],
                number(row["score"], digits, unit),
                low if row["score_low"] is None else f"{low} to {high}",
                number(row["score_median"], digits, unit),
                number(row["plans"], 0),
                number(row["replications_used"], 0),
                number(row["seconds"], 1),
            ]
        )
    return rows


def headline(scenario: Scenario, standings: Standings) -> list[str]:
    return doubts.around(scenario, _finding(standings) + seed_notes(scenario, standings))


def seed_notes(scenario: Scenario, standings: Standings) -> list[str]:
    """edsim's own models use their seeds, though their best plans may have no waits on any."""
    is_users = not scenario.system.replayable
    return [SAME_ON_EVERY_SEED] if is_users and standings.scores.same_on_every_seed else []


def _finding(standings: Standings) -> list[str]:
    question, rows = standings.question, standings.rows
    leader, unit = rows[0]["method"], score_unit(standings)
    value = number(rows[0]["score"], _digits(standings), unit)
    if standings.scores.pooled is None:
        score = f"{standings.problem.objectives[0].name} {wording.with_unit(value, unit)}"
    else:
        score = f"{value} of the hypervolume of all runs' plans together"
    verb = "has the best mean score" if len(rows) > 1 else "scores"
    sentences = [f"With {question.budgets[0]:,} replications, {leader} {verb}: {score}."]
    own = [pair for pair in standings.differences if pair["ahead"] == leader]
    if own and question.repeats == 1:
        sentences.append("One repeat cannot tell a difference from chance. Raise --repeats.")
    elif own:
        beaten = [pair["behind"] for pair in own if pair["significant"]]
        close = [pair["behind"] for pair in own if not pair["significant"]]
        over = f"Over {question.repeats} repeats its lead"
        findings = [f"is significant over {', '.join(beaten)}"] if beaten else []
        findings += [f"is within the noise against {', '.join(close)}"] if close else []
        sentences.append(f"{over} {', and '.join(findings)}.")
    for row in rows:
        if missed := row["runs_without_a_plan"]:
            sentences.append(
                f"{row['method']} gave no working plan within the limits in {missed} of "
                f"{question.repeats} repeats, which get the reference point's score."
            )
    return sentences


def render(scenario: Scenario, standings: Standings, summary: dict[str, Any]) -> str:
    question, unit = standings.question, score_unit(standings)
    series = [_series(standings, label) for label in question.methods]
    axes = [standings.problem.objectives[column] for column in _front_columns(standings)]
    return (
        templates()
        .get_template("comparison/page.html")
        .render(
            scenario=scenario,
            objectives=standings.problem.objectives,
            summary=summary,
            finding=_finding(standings),
            seed_notes=seed_notes(scenario, standings),
            standings=table(standings),
            score_name=score_name(standings),
            unit=unit,
            digits=_digits(standings),
            series={each.label: each for each in series},
            budget_scale=_budget_scale(question.budgets),
            score_scale=_score_scale(standings, series),
            axes=axes,
            front_scales=[
                AxisScale.around(
                    [point[side] for each in series for point in each.front], goal.unit
                )
                for side, goal in enumerate(axes)
            ],
        )
    )


def _series(standings: Standings, label: str) -> MethodSeries:
    scores, place = standings.scores, standings.question.methods.index(label)
    curve = [
        (log2(row["budget"]), _estimate(row)) for row in standings.curves if row["method"] == label
    ]
    numbers = sorted(standings.repeats[label], key=lambda number: scores.values[number])
    rows = scores.rows[numbers[len(numbers) // 2]]
    points = (scores.costs * standings.problem.signs)[rows[scores.counted[rows]]]
    columns = _front_columns(standings)
    front = sorted(points[:, columns].tolist()) if columns else []
    lap, colour = divmod(place, len(COLOURS))
    return MethodSeries(label, COLOURS[colour], DASHES[lap % len(DASHES)], curve, front)


def _front_columns(standings: Standings) -> list[int]:
    """The objectives across and up the chart of fronts, which is drawn for two only."""
    problem = standings.problem
    return problem.closed_form + problem.simulated if len(problem.objectives) == 2 else []


def _budget_scale(budgets: list[int]) -> AxisScale:
    every = ceil(len(budgets) / 6)
    ticks = [(log2(budget), f"{budget:,}") for budget in budgets[::every]]
    return AxisScale(log2(budgets[-1]) - SIDE_MARGIN, log2(budgets[0]) + SIDE_MARGIN, ticks)


def _score_scale(standings: Standings, series: list[MethodSeries]) -> AxisScale:
    """It spans the runs' own scores. A few repeats' intervals can be far wider, and are clipped."""
    values = standings.scores.values
    ends = [end for each in series for _, e in each.curve for end in (e.mean, e.low, e.high)]
    known = np.clip([end for end in ends if end is not None], values.min(), values.max())
    return AxisScale.around(known.tolist(), score_unit(standings))


def _estimate(row: dict[str, Any]) -> Estimate:
    return Estimate(mean=row["score"], low=row["score_low"], high=row["score_high"])


def score_unit(standings: Standings) -> str:
    return standings.problem.objectives[0].unit if standings.scores.pooled is None else "share"


def score_name(standings: Standings) -> str:
    single = standings.scores.pooled is None
    return wording.heading(standings.problem.objectives[0]) if single else "Hypervolume"


def _digits(standings: Standings) -> int:
    """What the narrowest interval supports, and a decimal at least."""
    return max(1, *(decimals(_estimate(row), score_unit(standings)) for row in standings.rows))
