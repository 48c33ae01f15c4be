"""Advice as sentences and tables of text."""

from collections.abc import Sequence
from itertools import groupby

from edsim.findings import PLACES, Need, WarmUp
from edsim.report.text import doubts, wording
from edsim.report.text.numbers import EMPTY, decimals, number, two_digits, with_margin
from edsim.report.text.tables import TextTable
from edsim.scenario import Scenario
from edsim.systems.built_in import BuiltInSystem
from optimize.judging.run_length import FEWEST, MOST

GRAVITY = ("long enough", "too short", "never settles")


def headline(scenario: Scenario, needs: Sequence[Need], warm_ups: Sequence[WarmUp]) -> list[str]:
    return doubts.around(scenario, on_needs(scenario, needs) + on_warm_ups(scenario, warm_ups))


def on_needs(scenario: Scenario, needs: Sequence[Need]) -> list[str]:
    """Sentences on the replications needed, for the plan and goal that need most."""
    if not needs:
        return ["Too few replications of the pilot succeeded to say how many are needed."]
    usual = scenario.system.replications
    values, changes = ([n for n in needs if n.is_change == kind] for kind in (False, True))
    most = max(values, key=_count)
    sentences = [
        f"To know the {wording.phrase(most.goal)} of {_plan(most.plan)} within "
        f"{_margin(most.margin_wanted, most)} takes {_replications(most.replications)}. "
        f"The scenario has {usual:,}"
        + ("." if most.margin_now is None else f", for {_margin(most.margin_now, most)}.")
    ]
    if changes:
        sentences.append(_on_changes(changes))
    elif scenario.today:
        sentences.append(
            "A change from today is measured on the same demand, and usually takes far fewer. "
            "Name a plan to learn how many."
        )
    return sentences


def _on_changes(changes: Sequence[Need]) -> str:
    most = max(changes, key=_count)
    text = (
        f"To know how {_plan(most.plan)} changes the {wording.phrase(most.goal)} from today, "
        f"within {_margin(most.margin_wanted, most)}, takes {_replications(most.replications)}."
    )
    if most.to_tell_from_today is not None:
        return (
            f"{text} Telling it from today nine times in ten takes {most.to_tell_from_today:,}, "
            f"as it is about {wording.difference(most.estimate, most.goal.unit)}."
        )
    return f"{text} The pilot could not tell it from today."


def on_warm_ups(scenario: Scenario, warm_ups: Sequence[WarmUp]) -> list[str]:
    """Sentences on the warm-up, for the plan that fares worst."""
    system = scenario.system
    if not isinstance(system, BuiltInSystem):
        return ["edsim sees only the totals of your own simulator, and cannot check its warm-up."]
    if not warm_ups:
        return [
            "The run is terminating and starts empty, so it needs no warm-up, provided that the "
            "real department starts empty too."
        ]
    worst = worst_of(warm_ups)
    plan, waiting = _case(worst), _named(worst)
    if worst.verdict == "never settles":
        return [
            f"Under {plan}, the {waiting} is still drifting after {len(worst.daily)} days. If it "
            "is overloaded, no warm-up is long enough and results reflect the run's length. If "
            "it is only close to capacity, lengthen the run and ask again."
        ]
    return [_on_settling(worst, system.run.warmup_days, waiting)]


def worst_of(warm_ups: Sequence[WarmUp]) -> WarmUp:
    return max(by_plan(warm_ups), key=lambda each: (GRAVITY.index(each.verdict), each.mser_days))


def by_plan(warm_ups: Sequence[WarmUp]) -> list[WarmUp]:
    """For each plan and variant, the first series that has its gravest verdict.

    If that is "too short", it is the series that takes longest to settle, and a goal or the mean
    wait rather than a resource's use.
    """

    def gravity(each: WarmUp) -> tuple[int, bool, int]:
        is_short = each.verdict == "too short"
        return GRAVITY.index(each.verdict), each.unit != PLACES, each.mser_days if is_short else 0

    cases = groupby(warm_ups, lambda each: (each.plan, each.variant))
    return [max(series, key=gravity) for _, series in cases]


def _on_settling(warm_up: WarmUp, given: float, waiting: str) -> str:
    is_short, cut, bias = warm_up.verdict == "too short", warm_up.mser_days, warm_up.bias
    opening = f"The warm-up of {_days(given)} is {warm_up.verdict}."
    if not given:
        opening = f"The run has no warm-up, and needs {'one' if is_short else 'none'}."
    effect = "no bias beyond the noise" if wording.verdict(bias) == "noise" else "a bias"
    evidence = (
        f"Under {_case(warm_up)}, MSER would leave out {_days(cut)}, "
        f"{'and' if (cut > given) == is_short else 'but'} the measured days show {effect}: their "
        f"{waiting} is {wording.difference(bias, warm_up.unit)} than in the long run "
        f"({wording.difference_interval(bias, warm_up.unit)})."
    )
    if not is_short:
        return f"{opening} {evidence}"
    days = cut if cut > given else max(2 * given, 1)
    return (
        f"{opening} {evidence} Set `run.warmup_days` to {days:g} or more, "
        "lengthen the run by as much, and ask again."
    )


def tables(needs: Sequence[Need], warm_ups: Sequence[WarmUp]) -> list[TextTable]:
    precision = TextTable(
        ["plan", "of", "pilot", "+- now", "+- wanted", "replications", "to tell from today"],
        [
            [
                need.plan,
                f"{need.goal.name} vs today" if need.is_change else need.goal.name,
                with_margin(need.estimate, need.goal.unit, signed=need.is_change),
                *(_rounded(margin, need) for margin in (need.margin_now, need.margin_wanted)),
                *(f"{n:,}" if n else EMPTY for n in (need.replications, need.to_tell_from_today)),
            ]
            for need in needs
        ],
        left=2,
    )
    settling = TextTable(
        ["plan", "of", "warm-up", "MSER, days", "long run", "bias"],
        [
            [w.name, _named(w), w.verdict, EMPTY, EMPTY, EMPTY]
            if w.verdict == "never settles"
            else [
                *(w.name, _named(w), w.verdict, str(w.mser_days)),
                wording.with_unit(number(w.long_run, decimals(w.bias, w.unit), w.unit), w.unit),
                with_margin(w.bias, w.unit, signed=True),
            ]
            for w in warm_ups
        ],
        left=3,
    )
    return [table for table in (precision, settling) if table.rows]


def _count(need: Need) -> int:
    return need.replications or MOST


def _plan(name: str) -> str:
    if name == "today":
        return "today's plan"
    return f"plan {name}" if name.isdigit() else f"'{name}'"


def _case(warm_up: WarmUp) -> str:
    plan = _plan(warm_up.plan)
    return f"{plan} in the variant '{warm_up.variant}'" if warm_up.variant else plan


def _named(warm_up: WarmUp) -> str:
    return warm_up.measure[:1].lower() + warm_up.measure[1:]


def _days(days: float) -> str:
    return wording.with_unit(f"{days:g}", "days")


def _replications(count: int | None) -> str:
    if count is None:
        return "more replications than can be run"
    return f"no more than {count} replications" if count == FEWEST else f"{count:,} replications"


def _rounded(margin: float | None, need: Need) -> str:
    """To two digits, as a margin is itself an estimate."""
    return EMPTY if margin is None else wording.exact(two_digits(margin), need.goal.unit)


def _margin(margin: float, need: Need) -> str:
    unit = wording.change_unit(need.goal.unit)
    return wording.with_unit("+-" + _rounded(margin, need).rstrip("%"), unit)
