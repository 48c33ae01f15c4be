"""Which option to lead with, and the words and tables around it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf

from edsim.findings import AppraisedOption, Estimate, measure_means
from edsim.report.appraisal.described import demand_in_words
from edsim.report.appraisal.picture import picture_of
from edsim.report.briefing.effects import Effects, change_cell, limited_by, range_name, spending
from edsim.report.briefing.parts import MOST_ALTERNATIVES, Briefing, Proposal, briefing_of
from edsim.report.systems import view_beside
from edsim.report.systems.department.bottleneck import Bottleneck, queues
from edsim.report.systems.view import NOTHING
from edsim.report.text import wording
from edsim.report.text.rules import is_within
from edsim.report.text.runs import plan_warnings
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import Goal, counted, in_sentence, listed, phrase, verdict
from edsim.scenario import MeasurePath, Scenario
from edsim.scenario.options import TODAY
from edsim.scenario.sections import weekly_money
from edsim.systems.built_in import BuiltInSystem

NEARLY = 0.9  # of the greatest gain: among options that reach it, the cheapest leads
MOST_IN_BREAKDOWN = 7  # options, which are a column each
IN_POINTS = " A share changes in points."


def ranked_at(levels: Sequence[float]) -> float:
    """Options are ranked at today's demand, or at the first level if that is not among them."""
    return 1.0 if 1 in levels else levels[0]


class OptionRanking:
    """The options in order of merit, and the briefing that follows from that order.

    An option is ranked only if its gain is sure and it meets no objection at any level of demand.
    """

    def __init__(
        self,
        scenario: Scenario,
        rows: Sequence[AppraisedOption],
        todays_cost: float | None,
        replications: int,
    ) -> None:
        self.scenario, self.rows, self.replications = scenario, rows, replications
        self.todays_cost = todays_cost
        self.problem = problem = scenario.problem()
        self.levels = list(dict.fromkeys(row.demand for row in rows))
        self.level = ranked_at(self.levels)
        self.today = {row.demand: row for row in rows if row.option == TODAY}
        self.options = [row for row in rows if row.demand == self.level and row.option != TODAY]
        self.goals: list[Goal] = [problem.objectives[i] for i in problem.simulated]
        self.goals = self.goals or list(problem.limits)

    @property
    def recommended(self) -> str | None:
        is_advice = self._ranked and not self.scenario.spec.doubts.illustrative
        return self._ranked[0].option if is_advice else None

    def briefing(self, bottleneck: Bottleneck | None) -> Briefing:
        """A `bottleneck` is the headline, unless the best option does more than any staff could."""
        lead = self._ranked[0] if self._ranked else None
        question = f"Which of {counted(len(self.options), 'option')} is worth taking?"
        if len(self.options) == 1:
            question = f"Is '{self.options[0].label}' worth taking?"
        if self.level != 1:
            question += f" Here, today means doing nothing with {demand_in_words(self.level)}."
        first = self._proposal(lead, leads=True) if lead else self._nothing_sure()
        rest = [self._proposal(row) for row in self._alternatives]
        if (
            bottleneck
            and lead
            and sum(q.minutes for q in queues(self.scenario, lead.plan)) < bottleneck.left
        ):
            first = replace(
                first, asides=[f"{bottleneck.headline}. {bottleneck.sentence}", *first.asides]
            )
        elif bottleneck and lead:
            first, rest = limited_by(bottleneck), [self._proposal(lead), *rest]
        elif bottleneck:
            first = limited_by(bottleneck, *first.sentences, *first.harms)
        briefing = briefing_of(
            self.scenario,
            first,
            question=question,
            picture=picture_of(self.scenario, self.goals, self.rows, self.cost_cell),
            alternatives=rest,
            tables=[self._table(), self._breakdown()],
            warnings=list(self._warnings()),
            evidence=list(self._evidence()),
        )
        own = dict.fromkeys(each for row in self.options for each in row.assumptions)
        return replace(briefing, assumptions=(*own, *briefing.assumptions))  # a paper cuts the last

    def _effects(self, row: AppraisedOption, goal: Goal | None = None) -> Effects:
        today = self.today[row.demand].plan
        return Effects(self.scenario, row.plan, today, goal or self._goal(row), row.removes_staff)

    def _goal(self, row: AppraisedOption) -> Goal:
        """The first goal on which the option surely gains, or else the first of all."""
        return next((goal for goal in self.goals if _gain(row, goal)), self.goals[0])

    def _at_each_level(self, row: AppraisedOption) -> list[AppraisedOption]:
        return [each for each in self.rows if each.option == row.option]

    def _objections(self, row: AppraisedOption) -> list[str]:
        """Why an option must not lead, at any level of demand. Each follows the word "it"."""
        found = []
        for each in self._at_each_level(row):
            when = "" if each.demand == self.level else f", with {demand_in_words(each.demand)}"
            found += [text + when for text in self._objections_at_its_level(each)]
        return found

    def _objections_at_its_level(self, row: AppraisedOption) -> Iterator[str]:
        today = self.today[row.demand]
        if row.bad_harms:
            yield "badly harms some patients"
        if self._effects(row).removes_inferred_staff:
            yield "takes away staff who were only inferred"
        if self._worsens(row):
            yield f"worsens the {phrase(self.goals[0])}"
        for limit in self.problem.limits:
            now, was = (each.plan.limits[limit.name].mean or 0.0 for each in (row, today))
            if is_within(limit, was) and not is_within(limit, now):
                yield f"breaks the limit on the {phrase(limit)}"
        yield from (text for text in self._unsafe(row) if text not in self._unsafe(today))

    def _unsafe(self, row: AppraisedOption) -> list[str]:
        """What would rule out a plan in a search, such as an overload."""
        system, means = self.scenario.system, _means(row)
        assert isinstance(system, BuiltInSystem)
        found = system.objections(means, _means(self.today[row.demand]))
        return [text.partition(". ")[0] for text in found]

    @cached_property
    def _ranked(self) -> list[AppraisedOption]:
        """The options with a sure gain and no objection, the best first."""
        ranked: list[AppraisedOption] = []
        allowed = [row for row in self.options if not self._objections(row)]
        for goal in self.goals:
            rows = [row for row in allowed if _gain(row, goal) and row not in ranked]
            rows.sort(key=lambda row: -_gain(row, goal))
            near = [row for row in rows if _gain(row, goal) >= NEARLY * _gain(rows[0], goal)]
            ranked += sorted(near, key=_price) + rows[len(near) :]
        return ranked

    @property
    def _alternatives(self) -> list[AppraisedOption]:
        """The other ranked options, with the best value for money first whatever its gain."""
        return sorted(self._ranked[1:], key=lambda row: row is not self._best_value)

    @cached_property
    def _best_value(self) -> AppraisedOption | None:
        goal = self._goal(self._ranked[0]) if self._ranked else self.goals[0]
        priced = [row for row in self._ranked if _gain(row, goal) and _price(row) < inf]
        return (
            min(priced, key=lambda row: _price(row) / _gain(row, goal)) if len(priced) > 1 else None
        )

    def _proposal(self, row: AppraisedOption, *, leads: bool = False) -> Proposal:
        effects, name = self._effects(row), row.label
        headline = f"Choose '{name}'" if leads else name
        if leads and len(self.options) == 1:  # there was nothing to choose it from
            headline = f"This change improves the {phrase(effects.goal)}"
        found = effects.proposal(headline, f"It {row.description}", self._cost(row), name)
        # Other levels of demand come last, as whatever followed them would be read as theirs.
        elsewhere = self._at_other_levels(row, effects.goal)
        asides = [self._standing(row, leads=leads), *found.asides, *elsewhere]
        blind = [_cannot_judge(row, "this")] if row.cannot_judge else []
        return replace(found, harms=[*found.harms, *blind], asides=[*filter(None, asides)])

    def _standing(self, row: AppraisedOption, *, leads: bool) -> str:
        """A sentence on why this option stands out among the others, if it does."""
        goal, parts = self._goal(row), []
        if leads and len(self._ranked) > 1:
            is_most = _gain(row, goal) == max(_gain(each, goal) for each in self._ranked)
            parts = ["gains the most" if is_most else "gains nearly the most, at less cost"]
        if row is self._best_value:
            parts.append("is the best value for money")
        barred = any(_gain(each, goal) for each in self.options if each not in self._ranked)
        among = "Of the options with no grave drawback" if barred else "Of the options"
        level = f" with {demand_in_words(row.demand)}" if len(self.today) > 1 else ""
        return f"{among}, it {listed(parts)}{level}." if parts else ""

    def _at_other_levels(self, row: AppraisedOption, goal: Goal) -> Iterator[str]:
        for each in self._at_each_level(row):
            if each is row:
                continue
            own, idle = (
                wording.about(e.plan.estimates[goal.name], goal.unit)
                for e in (each, self.today[each.demand])
            )
            unsure = "" if _gain(each, goal) else ", which is no sure gain"
            yield (
                f"With {demand_in_words(each.demand)}, the {phrase(goal)} would be {own}, against "
                f"{idle} if nothing is done{unsure}."
            )

    def _nothing_sure(self) -> Proposal:
        goal, sentences = self.goals[0], []
        barred = [row for row in self.options if any(_gain(row, each) for each in self.goals)]
        blind = [row for row in self.options if row.cannot_judge and row not in barred]
        if len(self.options) == 1:
            (row,) = self.options
            sentences = [f"'{row.label}' {row.description}, and {self._cost(row)}."]
            sentences.append(self._effects(row).gain)
        elif not barred:
            sentences = [f"No option is sure to improve the {phrase(goal)}."]
        harms = [f"'{row.label}' gains, but it {self._objections(row)[0]}." for row in barred]
        harms += [_cannot_judge(row, f"'{row.label}'") for row in blind]
        if len(blind) == len(self.options):
            which = "these options" if len(blind) > 1 else "this option"
            return Proposal(f"The model cannot judge {which}", sentences, harms)
        if not sentences:
            sentences = ["Every option with a sure gain has a grave drawback."]
        headline = "No option can be recommended" if barred else "No sure gain"
        if len(self.options) == 1 and self._worsens(self.options[0]):
            headline = f"This change worsens the {phrase(goal)}"
        return Proposal(headline, sentences, harms)

    def _worsens(self, row: AppraisedOption) -> bool:
        goal = self.goals[0]
        return verdict(_change(row, goal), wording.more_is_better(goal)) == "worse"

    def _cost(self, row: AppraisedOption) -> str:
        if row.extra_cost is None:
            return "has a cost that is not known"
        if not row.is_costed:
            return "has no stated cost"
        currency = self.scenario.spec.currency
        if not row.extra_cost:
            return "costs the same as today"
        if row.extra_cost < 0 and self._effects(row).removes_inferred_staff:
            return spending(self.scenario, row.extra_cost, weekly_money(currency))
        amount = wording.money(abs(row.extra_cost), currency)
        return f"costs {amount} a week more" if row.extra_cost > 0 else f"saves {amount} a week"

    def cost_cell(self, row: AppraisedOption) -> str:
        """The option's extra cost for a week, as a table shows it."""
        if row.extra_cost is None or not row.is_costed:
            return "not known" if row.is_costed else "not given"
        if row.extra_cost < 0 and self._effects(row).removes_inferred_staff:
            return "no proven saving"
        sign = "\N{MINUS SIGN}" if row.extra_cost < 0 else ""
        return sign + wording.money(abs(row.extra_cost), self.scenario.spec.currency)

    def _table(self) -> TextTable:
        def figure(row: AppraisedOption, goal: Goal) -> str:
            if row.option == TODAY:
                return wording.about(row.plan.estimates[goal.name], goal.unit)
            return change_cell(_change(row, goal), goal.unit)

        words = {"Option": [row.label for row in self.rows]}
        if self.levels != [1]:
            words["Demand"] = [_level_cell(row.demand) for row in self.rows]
        notes = [_note(row) for row in self.rows]
        if any(notes):
            words["Note"] = notes
        costs = ["" if row.option == TODAY else self.cost_cell(row) for row in self.rows]
        figures = [[figure(row, goal) for row in self.rows] for goal in self.goals]
        note = (
            "An option's figures are changes from doing nothing at the same demand, each with "
            f"its {range_name(self.scenario)}."
        )
        if any(goal.unit == "share" for goal in self.goals):
            note += IN_POINTS
        return TextTable(
            [*words, "Extra cost a week", *map(wording.title, self.goals)],
            list(zip(*words.values(), costs, *figures, strict=True)),
            left=len(words),
            title="The options",
            note=note,
        )

    def _breakdown(self) -> TextTable:
        today, shown = self.today[self.level].plan, self.options[:MOST_IN_BREAKDOWN]
        view = view_beside(self.scenario, today)
        columns = [view.breakdown(row.plan) for row in shown]
        rows = [
            [
                usual.label,
                wording.about(usual.value, usual.unit),
                *(change_cell(each.change, each.unit) if each.change else "none" for each in own),
            ]
            for usual, *own in zip(view.breakdown(today), *columns, strict=True)
            if usual.value.mean is not None
        ]
        note = (
            f"Changes at {demand_in_words(self.level)}, with their 95% intervals, for the "
            "scenario as written."
        )
        if any(row[1].endswith("%") for row in rows):
            note += IN_POINTS
        if len(shown) < len(self.options):
            note += f" These are the first {len(shown)} options."
        headers = ["", "Doing nothing", *(row.label for row in shown)]
        return TextTable(headers, rows, title="Who gains and who loses", note=note)

    def _warnings(self) -> Iterator[str]:
        for row in self.options:
            if blind := [each for each in (row, *self._at_each_level(row)) if each.cannot_judge]:
                yield _cannot_judge(blind[0], _name(blind[0], self.level))
        plans = {}
        for row in self.rows:
            own = [w for w in row.plan.warnings if not w.startswith(self._broken_already(row))]
            if row.bad_harms:
                said = f"It badly harms some patients: {'; '.join(row.bad_harms)}."
                own.append(said if row.demand == 1 else said.replace(" today", " without it"))
            plans[_name(row)] = row.plan.model_copy(update={"warnings": own})
        yield from plan_warnings(plans)
        for row in [row for row in self.options if row.unpriced]:
            hours = f"'{row.label}' changes hours that have no price"
            hours += f" ({listed(map(in_sentence, row.unpriced))})"
            yield (
                f"{hours}, so its cost is not known. Give it a cost_per_hour or a cost_per_week."
                if row.extra_cost is None
                else f"{hours}. Its cost_per_week is taken to cover them."
            )

    def _broken_already(self, row: AppraisedOption) -> tuple[str, ...]:
        """How the warnings begin that would blame an option for a limit that today breaks too."""
        if row.option == TODAY:
            return ()
        fits = self.today[row.demand].plan.fits
        return tuple(
            f"Under the fit '{fit.label}', {phrase(limit)} breaks"
            for fit in self.scenario.fits
            for limit in self.problem.limits
            if not is_within(limit, fits[fit.name].results[limit.name].mean or 0.0)
        )

    def _evidence(self) -> Iterator[str]:
        proposed = self._ranked[:1] + self._alternatives[:MOST_ALTERNATIVES]
        for row in self.options:
            if row in proposed or len(self.options) == 1:
                continue
            cost, gain = self._cost(row), self._effects(row).gain
            said = [f"'{row.label}' {row.description}, and {cost}.", gain, *row.harms]
            objections = self._objections(row)
            if objections and not row.bad_harms:  # which its harms have stated
                said.append(f"It is not recommended, as it {objections[0]}.")
            yield " ".join(said)
        fits = f", under each of {len(self.scenario.fits) + 1} fits" if self.scenario.fits else ""
        yield (
            f"Every option met the same simulated patients as doing nothing, in "
            f"{counted(self.replications, 'run')} at each level of demand{fits}."
        )
        bill = "Today's staff have no price in the scenario, so there is no total to set it beside."
        if self.scenario.spec.has_inferred_roster:
            bill = "Today's roster is inferred, so there is no total to set it beside."
        elif self.todays_cost:
            amount = wording.money(self.todays_cost, self.scenario.spec.currency)
            bill = f"Today's hours that have a price cost {amount} a week."
        yield (
            "A cost is for one week, on top of what is spent today. It counts the hours that have "
            "a price and any weekly sum that the option states, and no overtime or setting up. "
            + bill
        )


def _change(row: AppraisedOption, goal: Goal) -> Estimate:
    return row.plan.changes.get(goal.name, NOTHING).widest


def _gain(row: AppraisedOption, goal: Goal) -> float:
    """The size of the option's gain if that is sure, and otherwise zero."""
    change = _change(row, goal)
    is_sure = verdict(change, wording.more_is_better(goal)) == "better"
    return abs(change.mean or 0.0) if is_sure else 0.0


def _price(row: AppraisedOption) -> float:
    return row.extra_cost if row.extra_cost is not None and row.is_costed else inf


def _name(row: AppraisedOption, usual_level: float = 1) -> str:
    when = f" with {demand_in_words(row.demand)}" if row.demand != usual_level else ""
    return ("today's plan" if row.option == TODAY else f"'{row.label}'") + when


def _cannot_judge(row: AppraisedOption, name: str) -> str:
    return " ".join([f"The model cannot judge {name} in full.", *row.cannot_judge])


def _note(row: AppraisedOption) -> str:
    notes = []
    if row.harms:
        notes.append("Harms badly" if row.bad_harms else "Some lose")
    if row.cannot_judge:
        notes.append("Model cannot judge")
    return "; ".join(notes).capitalize()


def _level_cell(level: float) -> str:
    return "Today's" if level == 1 else f"{100 * (level - 1):+.3g}%".replace("-", "\N{MINUS SIGN}")


def _means(row: AppraisedOption) -> dict[MeasurePath, float | None]:
    """The means overall and by unit, from which an overload is judged."""
    means = measure_means(row.plan.measures)
    return {path: mean for path, mean in means.items() if path[0] in ("overall", "units")}
