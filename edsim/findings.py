"""What a run found, as plain data. The study stores it, and the report is written from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, model_serializer

from optimize.arrays import Floats
from optimize.judging.scoring import Scores
from optimize.problem import Limit, Objective, Problem

RotaVerdict = Literal[
    "better", "meets the limits", "required", "no sure gain", "breaks a limit", "harms"
]
"""The first three adopt the new rota. It is "required" if the rules forbid today's."""


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Estimate(_Data):
    """A mean with its 95% confidence interval.

    The mean is None if there was nothing to measure. The ends are None after one replication.
    """

    mean: float | None
    low: float | None
    high: float | None

    @property
    def reach(self) -> tuple[float, float]:
        """How far the interval reaches below the mean and above it; 0 where that is unknown."""
        if self.mean is None or self.low is None or self.high is None:
            return 0.0, 0.0
        return max(self.mean - self.low, 0.0), max(self.high - self.mean, 0.0)

    @property
    def never_varied(self) -> bool:
        """Whether all replications agreed. A constant share's interval still has one side."""
        return self.low is not None and self.mean in (self.low, self.high)

    @property
    def widest(self) -> "Estimate":
        """The estimate with all its known uncertainty: for a change, its range over the fits."""
        return self


class EstimateOverFits(Estimate):
    """A change in the scenario as written, with the span of its intervals under all the fits."""

    fits_low: float | None
    fits_high: float | None

    @property
    def over_fits(self) -> Estimate:
        """The span, around its middle."""
        low, high = self.fits_low, self.fits_high
        middle = None if low is None or high is None else (low + high) / 2
        return Estimate(mean=middle, low=low, high=high)

    @property
    def widest(self) -> Estimate:
        if self.fits_low is None:
            return self
        return Estimate(mean=self.mean, low=self.fits_low, high=self.fits_high)


PairedChange = Annotated[EstimateOverFits | Estimate, Field(union_mode="left_to_right")]


class UnderFit(_Data):
    """A plan's results under one fit, and their changes from today's plan under that fit."""

    results: dict[str, Estimate]
    changes: dict[str, Estimate]


class MeasuredPlan(_Data):
    """One plan and its simulated results.

    `changes` and `measure_changes` are differences from today's plan, paired seed by seed. The
    measures are trees, nested as in `edsim simulate --json`, whose leaves are {"mean", "low",
    "high"}.
    """

    decision: dict[str, Any]  # numbers, and choices as they are written
    labels: dict[str, str] = {}
    objectives: dict[str, Estimate]
    limits: dict[str, Estimate] = {}
    changes: dict[str, PairedChange] = {}
    measures: dict[str, Any] = {}
    measure_changes: dict[str, Any] = {}
    predicted: dict[str, float] = {}  # by the surrogate, if there is one
    extrapolated: bool = False  # whether it lies outside what the surrogate was trained on
    warnings: list[str] = []
    parts: dict[str, Estimate] = {}  # each simulated objective in each variant, such as wait_flu
    variant_measures: dict[str, Any] = {}  # by variant; `measures` are those of the normal one
    fits: dict[str, UnderFit] = {}  # if there are any; the scenario as written comes first
    failed: float = 0.0  # the share of its replications, which its figures leave out
    infinite: dict[str, float] = {}  # that share for each result that was ever infinite

    @property
    def estimates(self) -> dict[str, Estimate]:
        return self.objectives | self.limits | self.parts


def leaves(tree: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
    """Each single measure in a tree of measures, with its path. Series by hour are passed over."""
    for key, node in tree.items():
        if not isinstance(node, dict):
            continue
        if all(isinstance(child, dict | list) for child in node.values()):
            for path, leaf in leaves(node):
                yield (key, *path), leaf
        else:
            yield (key,), node


def measure_means(tree: Mapping[str, Any]) -> dict[tuple[str | int, ...], float | None]:
    """The mean of each single measure in a tree, by its path."""
    return {path: estimate["mean"] for path, estimate in leaves(tree)}


class AppraisedOption(_Data):
    """One option at one level of demand. Its changes are from doing nothing at that level."""

    option: str  # its name in the file, or "today"
    label: str
    demand: float
    plan: MeasuredPlan
    description: str = ""  # such as "adds 1 doctor from 16:00 to 24:00 every day"
    extra_cost: float | None = 0.0  # a week; None if it changes hours that have no price
    is_costed: bool = True  # false if it changes no staff, and no cost was given for it
    unpriced: list[str] = []  # the units of those hours
    removes_staff: bool = False  # whether it has fewer on duty than today at any time
    harms: list[str] = []  # sentences on who loses by it
    bad_harms: list[str] = []  # a phrase for each class that it badly harms
    cannot_judge: list[str] = []  # sentences on why the model may be blind to what it does
    assumptions: list[str] = []


class Protection(_Data):
    """A robust plan beside its `rival`, the best plan for the normal variant at no more cost.

    `changes` are from the rival, paired seed by seed. A plan that is itself that best has no rival.
    """

    rival: dict[str, int | float] | None = None
    changes: dict[str, Estimate] = {}


class Agreement(_Data):
    """How much was replayed in both engines. A study stops at the first difference."""

    replications: int = 0
    records: int = 0
    differing: int = 0


class Summary(_Data):
    """How a study was run, as summary.json records it."""

    scenario: str
    method: str
    options: dict[str, Any] = {}
    seed: int
    engine: str
    budget: int
    replications_used: int
    validation_replications: int
    validation_replications_per_plan: int
    candidates: int
    rounds: int | None = None  # of runs asked for, if the simulator is run by hand
    failed_replications: int = 0
    first_error: str | None = None
    engine_agreement: Agreement
    surrogate: dict[str, Any] | None = None  # its settings, and its errors by output
    method_notes: dict[str, Any] = {}
    seconds: float
    versions: dict[str, str]
    doubts: dict[str, Any] = {}  # the scenario's table of that name; left out if it has none

    @model_serializer(mode="wrap")
    def _dumped(self, dump: Any) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if value or key != "doubts"}


class HeldOut(_Data):
    """One output on samples that the surrogate did not train on."""

    simulated: list[float]
    predicted: list[float]


class GradientComponent(_Data):
    """The surrogate's gradient in one variable, beside a simulated finite difference.

    Both are the effect on `output` of adding `step` to that variable in the front's middle plan.
    """

    variable: str
    step: float
    output: str
    predicted: float
    simulated: Estimate


class ExtremeResult(_Data):
    """A rare result of plans like the recommended ones, which their validation may have missed."""

    output: str
    share: float
    value: float | None  # None if it was infinite
    replications: int  # enough to tell


class Revision(_Data):
    """An earlier study's plan, measured in this scenario beside plans that might replace it.

    The other plans' changes are from the `earlier` one. The verdict is "change" if it has `faults`,
    or if the `rival` is surely better. It is "falls short" if the plan only `has_slipped`, which
    means that its result is clearly worse than the one `promised`.
    """

    verdict: Literal["keep", "change", "falls short"]
    source: str  # the earlier study's folder
    is_retrained: bool  # whether the surrogate went on from that study's
    is_adopted: bool  # whether today's plan has changed since, and is the one that is judged
    has_slipped: bool
    faults: list[str]  # the rules and limits that it breaks
    promised: dict[str, Estimate]  # its objectives in the earlier study, if that measured it
    earlier: MeasuredPlan
    recommended: MeasuredPlan | None = None  # by this study
    rival: MeasuredPlan | None = None  # the best for no more cost
    restoring: MeasuredPlan | None = None  # the cheapest that gives the result which was promised


class Findings(_Data):
    """All that a study found. `front` is its Pareto front, as measured on fresh seeds."""

    summary: Summary
    today: MeasuredPlan | None
    front: list[MeasuredPlan]  # cheapest first; empty if no candidate is within the limits
    others: list[MeasuredPlan]  # candidates that another beat, or that broke a limit
    held_out: dict[str, HeldOut] = {}
    question: str | None = None  # the scenario's TOML, if it is not as the study began
    slopes: list[GradientComponent] = []  # around front[len(front) // 2]
    protection: list[Protection] = []  # for each plan of the front, if there are variants
    extremes: list[ExtremeResult] = []
    notes: list[str] = []  # on plans that were set aside
    revision: Revision | None = None  # if it was planned from an earlier study
    corrections: list[str] = []  # to figures that an earlier release stored


@dataclass(frozen=True)
class Need:
    """The replications that one plan's value of a goal needs, or its change from today.

    A margin is the half-width of a 95% confidence interval.
    """

    plan: str
    goal: Objective | Limit
    is_change: bool
    estimate: Estimate
    margin_now: float | None  # with the scenario's replications; None if it has only one
    margin_wanted: float
    replications: int | None  # None if no number would do
    to_tell_from_today: int | None  # None unless the pilot shows a change beyond its noise


WarmUpVerdict = Literal["long enough", "too short", "never settles"]


PLACES = "places"  # the unit of a resource's use


@dataclass(frozen=True)
class WarmUp:
    """How one series approaches its steady state from an empty start, under one plan."""

    plan: str
    measure: str  # the series' label
    unit: str
    verdict: WarmUpVerdict
    mser_days: int
    long_run: float  # its value in the later half of the long runs
    bias: Estimate  # what starting empty adds to it, over the scenario's measured days
    daily: Floats  # by day of arrival, less the weekly cycle
    variant: str = ""  # its label, if the scenario has variants

    @property
    def name(self) -> str:
        return f"{self.plan} ({self.variant})" if self.variant else self.plan


class ComparisonDesign(NamedTuple):
    """The experiment by which methods are compared."""

    methods: list[str]
    budgets: list[int]  # largest first
    repeats: int
    validation: int
    seed: int


@dataclass(frozen=True)
class Standings:
    """A comparison of methods. Its rows are those of comparison.csv and the files beside it."""

    problem: Problem
    question: ComparisonDesign
    scores: Scores
    repeats: dict[str, list[int]]  # each method's runs at the full budget, as places in `scores`
    rows: list[dict[str, Any]]  # best first
    curves: list[dict[str, Any]]
    differences: list[dict[str, Any]]


@dataclass(frozen=True)
class StaffWeek:
    """One staff group under the new rota and today. Lists hold the 168 hours from Monday 00:00.

    A cost is for a week, and counts hours where the group has no price.
    """

    unit: str
    label: str
    noun: str
    is_priced: bool
    cost: float
    cost_today: float
    cover: list[float]
    cover_today: list[float]
    least: list[int]
    most_shifts: int

    @property
    def hours(self) -> float:
        return round(sum(self.cover), 6)

    @property
    def hours_today(self) -> float:
        return round(sum(self.cover_today), 6)


@dataclass(frozen=True)
class RotaFindings:
    """`staff` and `plan` are of the best new rota, whether or not the `verdict` adopts it."""

    verdict: RotaVerdict
    staff: list[StaffWeek]
    today: MeasuredPlan
    plan: MeasuredPlan
    faults: list[str]  # the limits and safeguards that it breaks, each after the word "it"
    faults_today: list[str]
    rules: dict[str, Any]
    notes: list[str]
    seed: int
    replications: int  # of the search
    validation: int

    @property
    def is_new(self) -> bool:
        return self.verdict in ("better", "meets the limits", "required")
