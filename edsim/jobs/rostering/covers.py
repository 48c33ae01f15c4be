"""The search's own problem, whose plan is each staff group's cover in each hour of the week."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edsim.scenario import Engine, Scenario
from edsim.scenario.across_variants import SideBySide
from edsim.scenario.variants import reduced
from edsim.systems.cover import week_of
from edsim.systems.department.runner import Runner
from edsim.systems.department.spec.cover import HourlyCover, cover_of
from edsim.systems.department.system import Department
from edsim.systems.measures.simulators import HourlySums
from edsim.time_units import WEEK_HOURS
from optimize.problem import Problem
from optimize.problem.definition import Periods
from surrogate.cycle import Ratio


def cover_problem(scenario: Scenario, units: Sequence[str], engine: Engine) -> Problem:
    """The scenario's objective and limits, in the worst variant. All must be formed from sums.

    Whatever else the scenario decides stays as it is today.
    """
    systems = [variant.system for variant in scenario.variants] or [scenario.system]
    fewer = [variant.fewer for variant in scenario.variants] or [np.zeros(len(scenario.today))]
    covers, simulators = [], []
    for system, lost in zip(systems, fewer, strict=True):
        assert isinstance(system, Department)
        plan = reduced(system.decisions.today, lost)
        covers.append(hourly := HourlyCover(system.decisions, plan, units))
        runner = Runner(hourly, system.runner.extension)
        simulators.append(replace(system.simulator(engine), runner=runner, hours=WEEK_HOURS))

    # Outputs and sums are both in the order (own number, variant), as `SideBySide` puts them.
    sums, count = HourlySums.of(simulators[0]), len(systems)
    names = [f"{name} {variant}" for name in sums.names for variant in range(count)]
    ratios = [
        [Ratio(w, n * count + v, None if d is None else d * count + v) for w, n, d in terms or ()]
        for terms in sums.ratios
        for v in range(count)
    ]
    cover = cover_of(covers[0])
    assert cover is not None
    demand = np.mean([each.layout.per_hour for each in covers], axis=0)
    cycle = week_of(cover._replace(demand=demand), names, ratios)
    none = [np.zeros(len(covers[0].space))] * count
    plain = SideBySide([replace(each, hours=0) for each in simulators], none)
    return replace(
        scenario.problem(engine),
        space=covers[0].space,
        baseline=None,
        features=(),
        simulator=plain,
        periods=Periods(plain, SideBySide(simulators, none), cycle),
    )
