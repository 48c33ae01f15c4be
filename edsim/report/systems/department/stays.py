"""Where the time of a stay goes, and what patients wait for."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import cycle

from edsim.findings import Estimate, MeasuredPlan
from edsim.report.choices import Choices, PlanChoice
from edsim.report.systems.view import Reading, View, measure_at
from edsim.report.text.wording import in_sentence, listed
from edsim.systems.department.spec.stage import Claim, Stage
from edsim.systems.department.system import Department

NOTABLE_MINUTES = 0.5
CARE, DELAYS = "#a9b4bb", "#dfe5e8"
DECIDED = ("#0d6e7c", "#62b6c2", "#0a4650", "#a5d8df")
FIXED = ("#a4430a", "#e39a55", "#6b2b05", "#f2c9a0")


@dataclass(frozen=True)
class StayPart:
    """A part of a stay. A wait is for `units`, which only ever stand in for each other."""

    name: str
    colour: str
    measure: str = "time_waiting"
    units: tuple[str, ...] = ()
    decided: bool = False  # whether plans change any of its units

    @property
    def label(self) -> str:
        return f"Waiting for {self.name}" if self.units else self.name

    @property
    def is_pale(self) -> bool:
        return self.colour in (CARE, DELAYS, *DECIDED[1::2], *FIXED[1::2])

    def path(self, patient_class: str | None) -> tuple[str, ...]:
        if patient_class is None:
            return *(("units", self.units[0]) if self.units else ("overall",)), self.measure
        group = "waiting" if self.units else "classes"
        return group, patient_class, *self.units[:1], self.measure

    def minutes(self, plan: MeasuredPlan, patient_class: str | None = None) -> float:
        return self.whole(measure_at(plan.measures, self.path(patient_class))).mean or 0.0

    def whole(self, share: Estimate) -> Estimate:
        """The wait for all the part's units, from the even share that is measured for each."""
        count = max(len(self.units), 1)
        return Estimate(**{end: x and count * x for end, x in share.model_dump().items()})


def stay_parts(department: Department) -> list[StayPart]:
    """The parts that add up to a stay. Waits on which a plan can act come before other waits."""
    layout = department.layout
    needs = {frozenset(c.resource for c in need) for stage in layout.stages for need in stage.needs}
    pools = defaultdict(list)
    for number, name in enumerate(layout.units):
        among = frozenset(need for need in needs if number in need)
        if among and not _is_always_free(department, number):
            pools[among].append(name)
    colours, waits = {True: cycle(DECIDED), False: cycle(FIXED)}, []
    for units in pools.values():
        decided = any(unit in department.spec.decisions for unit in units)
        name = " or ".join(in_sentence(department.spec.units[u].label or u) for u in units)
        waits.append(StayPart(name, next(colours[decided]), units=tuple(units), decided=decided))
    return [
        StayPart("Being attended to", CARE, "time_in_care"),
        StayPart("Tests and other set delays", DELAYS, "time_in_delays"),
        *sorted(waits, key=lambda part: not part.decided),
    ]


def _is_always_free(department: Department, unit: int) -> bool:
    """Whether it is always there and nobody holds it, as for patients who are seen at once."""
    layout = department.layout
    stages = [s for s in layout.stages if any(claim.resource == unit for claim in s.claims)]
    return (
        layout.units[unit] not in department.spec.decisions
        and bool(layout.is_open[unit].all() and layout.rooms[unit].all())
        and all(stage.claims == [Claim(unit)] and _takes_no_time(stage) for stage in stages)
    )


def _takes_no_time(stage: Stage) -> bool:
    time = stage.minutes
    return time is None or (time.distribution == "fixed" and time.value == time.min == 0)


class StayBreakdown:
    def __init__(self, department: Department, view: View) -> None:
        self.parts, self._view = stay_parts(department), view
        self.groups = [("All patients", None), *((c, c) for c in department.layout.classes)]

    def readings(self, plan: MeasuredPlan) -> list[Reading]:
        found = []
        for part in self.parts:
            one = self._view.reading(plan, part.label, "minutes", part.path(None))
            today, change = (each and part.whole(each) for each in (one.today, one.change))
            found.append(replace(one, value=part.whole(one.value), today=today, change=change))
        stay = self._view.reading(plan, "The whole stay", "minutes", ("overall", "stay_mean"))
        return [*found, stay]

    def compared(self, choices: Choices) -> list[PlanChoice]:
        """Today's plan, and the dearest, which shows what spending cannot mend."""
        dearest = choices.front[-1:] if choices.goals[0].formula else []
        return [c for c in dict.fromkeys([choices.today, *dearest]) if c and c.plan.measures]

    def length(self, plan: MeasuredPlan, patient_class: str | None = None) -> float:
        return sum(part.minutes(plan, patient_class) for part in self.parts)

    def longest(self, compared: list[PlanChoice]) -> float:
        return max(self.length(c.plan, name) for c in compared for _, name in self.groups) or 1.0

    def sentences(self, today: MeasuredPlan | None) -> list[str]:
        if not (today and today.measures):
            return []
        waits = {part.name: part.minutes(today) for part in self.parts if part.units}
        named = [
            f"{minutes:,.0f} for {name}"
            for name, minutes in sorted(waits.items(), key=lambda pair: -pair[1])
            if minutes > NOTABLE_MINUTES
        ]
        return [
            f"Today the average patient stays {self.length(today):,.0f} minutes, and queues for "
            f"{sum(waits.values()):,.0f} of them{': ' + listed(named) if named else ''}."
        ]
