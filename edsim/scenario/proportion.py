"""What a plan means under a fit that has another roster for today: the same proportion of it.

Waits hardly tell two doctors from four who each take twice as long. A plan with three is then
half as many again, which is six under the other fit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.system import System
from optimize.arrays import Floats, Ints, Mask
from optimize.problem import Seed, Simulator

GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly, however few they are


@dataclass(frozen=True)
class Proportion:
    """Each has an entry for each of the fit's variables."""

    follows: Ints  # its column in the scenario's plans
    today: Floats  # of that column
    own_today: Floats
    is_count: Mask

    def exact(self, plans: Floats) -> Floats:
        """Where either has nobody today, there is no proportion, and a change counts as it is."""
        plans, both = plans[:, self.follows], (self.today > 0) & (self.own_today > 0)
        scaled = plans * self.own_today / np.where(both, self.today, 1)
        added = np.maximum(plans + self.own_today - self.today, 0)
        return np.where(self.is_count, np.where(both, scaled, added), plans)

    def whole(self, plans: Floats, seed: Seed) -> Floats:
        """4.5 rooms are four in half of the replications, and five in the others.

        Running totals are rounded, so that the shifts are not all short in the same replication.
        """
        plans = self.exact(plans)
        offset = (seed.replication + 0.5) * GOLDEN % 1
        totals = np.floor(plans[:, self.is_count].cumsum(axis=1) + offset)
        plans[:, self.is_count] = np.diff(totals, axis=1, prepend=0)
        return plans


@dataclass(frozen=True)
class Proportional:
    """A fit's simulator, for the scenario's plans."""

    simulator: Simulator
    proportion: Proportion

    @property
    def batch_size(self) -> int:
        return self.simulator.batch_size

    @property
    def releases_gil(self) -> bool:
        return self.simulator.releases_gil

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        runs = [self.simulator(self.proportion.whole(plans, seed), [seed]) for seed in seeds]
        return np.concatenate(runs, axis=1)


def proportion(system: System, fit: System, follows: Mapping[str, str]) -> Proportion:
    """`follows` names the scenario's variable for those of the fit that have no namesake there."""
    space, own = (each.problem("compiled").space for each in (system, fit))
    for name, leader in follows.items():
        require_known(f"follows.{name}", name, fit.counts, "count of rooms or staff")
        require_known(f"follows.{name}", leader, system.counts, "count of rooms or staff")
    leaders = [follows.get(name, name) for name in own.names]
    for name in [name for name in leaders if name not in space.names]:
        raise MistakeError(
            "",
            f"The scenario's plans do not set this fit's variable {name}. Say which of theirs it "
            f'goes with, as in `follows = {{ {name} = "{space.names[0]}" }}`.',
        )
    for name in [name for name in space.names if name not in leaders]:
        raise MistakeError(
            "",
            f"Nothing in this fit follows the variable {name}, so a plan would mean less here. "
            "Keep that decision, or name it in `follows`.",
        )
    columns = np.array([space.index(name) for name in leaders], dtype=np.int64)
    is_count = np.isin(own.names, fit.counts)
    today, own_today = (
        np.array([values.get(name, 0) for name in names], dtype=float)
        for values, names in ((system.today, leaders), (fit.today, own.names))
    )
    narrower = own.integer & ((own.low > space.low[columns]) | (own.high < space.high[columns]))
    for column in np.flatnonzero(~is_count & ((today != own_today) | narrower)):
        raise MistakeError(
            "",
            f"This changes today's value or the range of {own.names[column]}, so a plan would "
            "mean something else here. A fit may differ in today's counts of rooms or staff, and "
            "in no other variable.",
        )
    return Proportion(columns, today, own_today, is_count)
