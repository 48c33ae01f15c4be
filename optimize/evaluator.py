"""The one door to the simulator."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from optimize.arrays import Floats
from optimize.errors import OverBudgetError, SimulatorError
from optimize.problem import Problem
from optimize.progress import Progress, silent
from optimize.samples import Samples
from optimize.seeds import Purpose, Seed
from optimize.store import Store
from optimize.tasks import attempt, split
from optimize.workers import Workers

HOPELESS_AFTER = 20  # failures
HOPELESS_SHARE = 0.9


class Evaluator:
    """Charges the budget, reuses and stores results, records failures and feeds the workers.

    A replication is charged the first time that this evaluator is asked for it, whether or not
    the store has it already. So a run that is replayed against its store takes the same path as
    before, and resumes where it stopped.
    """

    def __init__(
        self,
        problem: Problem,
        budget: int,
        *,
        seed: int = 0,
        store: Store | None = None,
        workers: Workers | None = None,
        progress: Progress = silent,
        stage: str = "Simulating",
    ) -> None:
        self.problem = problem
        self.budget = budget
        self.seed = seed
        self.store = store or Store()
        self.workers = workers or Workers()
        self.progress = progress
        self.stage = stage
        self.used = 0
        self.failures = 0
        self.first_error: str | None = None
        self._plans: dict[int, Floats] = {}
        # The replications charged so far, as the bits of an integer, by purpose and plan.
        self._charged: dict[Purpose, dict[int, int]] = {purpose: {} for purpose in Purpose}

    @property
    def remaining(self) -> int:
        return self.budget - self.used

    def evaluate(
        self,
        plans: ArrayLike,
        replications: int | range | None = None,
        purpose: Purpose = Purpose.SEARCH,
    ) -> Floats:
        """Each plan's outputs in each replication: (plans, replications, outputs).

        `replications` is a count, by default the problem's, or a range of replication numbers.
        Equal numbers mean common random numbers; for independent noise, ask for new ones.
        A failed replication is NaN. Raises `OverBudgetError`, and runs nothing, if the budget
        cannot pay for all.
        """
        numbers = self._numbers(replications)
        space = self.problem.space
        canonical = space.batch(space.canonical(space.batch(plans)))
        ids = [self.store.plan_id(plan) for plan in canonical]
        distinct = dict(zip(ids, canonical, strict=True))
        cost, new = self._charge(distinct, numbers, purpose)
        self._plans.update(distinct)
        values = self._fetch(distinct, numbers, purpose, cost)
        self.failures += sum(
            int(np.isnan(values[row, :, 0])[_bits(new[row] >> numbers.start, len(numbers))].sum())
            for row in np.flatnonzero(np.isnan(values).any(axis=(1, 2)))
        )
        self._stop_if_hopeless(self.failures, self.used)
        row_of = {plan: row for row, plan in enumerate(distinct)}
        return values[[row_of[plan] for plan in ids]]

    def means(
        self,
        plans: ArrayLike,
        replications: int | range | None = None,
        purpose: Purpose = Purpose.SEARCH,
    ) -> Floats:
        """`evaluate`, averaged over the replications: (plans, outputs)."""
        return np.asarray(self.evaluate(plans, replications, purpose).mean(axis=1))

    def history(self, purpose: Purpose = Purpose.SEARCH) -> Samples:
        """All that this evaluator was asked for, with the plans in the order of asking."""
        runs = []
        for plan, charged in self._charged[purpose].items():
            numbers, values, _ = self.store.read(purpose, plan, range(charged.bit_length()))
            paid = _bits(charged, charged.bit_length())[numbers]
            runs.append((numbers[paid], values[paid]))
        plans = np.array([self._plans[plan] for plan in self._charged[purpose]])
        return Samples.of(plans.reshape(len(runs), len(self.problem.space)), runs)

    def _numbers(self, replications: int | range | None) -> range:
        if replications is None:
            replications = self.problem.replications
        numbers = replications if isinstance(replications, range) else range(replications)
        if not numbers or numbers.start < 0 or numbers.step != 1:
            raise ValueError(f"{replications} names no consecutive replications.")
        return numbers

    def _charge(
        self, plans: Iterable[int], numbers: range, purpose: Purpose
    ) -> tuple[int, list[int]]:
        """Pay for what was not asked for before. Returns the cost, and each plan's new bits."""
        charged = self._charged[purpose]
        wanted = (1 << numbers.stop) - (1 << numbers.start)
        new = {plan: wanted & ~charged.get(plan, 0) for plan in plans}
        cost = sum(bits.bit_count() for bits in new.values())
        if cost > self.remaining:
            raise OverBudgetError(f"{cost} replications were asked for; {self.remaining} are left.")
        self.used += cost
        charged.update({plan: charged.get(plan, 0) | wanted for plan in new})
        return cost, list(new.values())

    def _fetch(
        self, plans: dict[int, Floats], numbers: range, purpose: Purpose, cost: int
    ) -> Floats:
        """Read what the store has, and simulate and store the rest."""
        ids, outputs = list(plans), len(self.problem.outputs)
        values = np.empty((len(ids), len(numbers), outputs))
        missing = np.ones(values.shape[:2], dtype=bool)
        for row, plan in enumerate(ids):
            stored, found, errors = self.store.read(purpose, plan, numbers)
            values[row, stored - numbers.start] = found.reshape(len(stored), outputs)
            missing[row, stored - numbers.start] = False
            self._remember(errors)

        simulator = self.problem.simulator
        seeds = [Seed(self.seed, purpose, number) for number in numbers]
        batch = np.array(list(plans.values()))
        tasks = split(batch, seeds, missing, simulator.batch_size, self.workers.count)
        done, failures = self.used - min(cost, int(missing.sum())), self.failures
        for task, answer in self.workers.run(partial(attempt, simulator, outputs), tasks):
            values[np.ix_(task.rows, task.columns)] = answer.values
            self.store.write(
                purpose,
                (
                    (ids[row], seed.replication, answer.values[i, j], answer.errors.get((i, j)))
                    for i, row in enumerate(task.rows.tolist())
                    for j, seed in enumerate(task.seeds)
                ),
            )
            done += len(task.rows) * len(task.columns)
            failures += len(answer.errors)
            self._remember(answer.errors.values())
            self._stop_if_hopeless(failures, done)
            self.progress(self.stage, done, self.budget)
        return values

    def _remember(self, errors: Iterable[str]) -> None:
        self.first_error = self.first_error or next(iter(errors), None)

    def _stop_if_hopeless(self, failures: int, replications: int) -> None:
        if failures >= HOPELESS_AFTER and failures > HOPELESS_SHARE * replications:
            raise SimulatorError(
                f"{failures} of {replications} replications failed, so the search has stopped. "
                f"The first error was: {self.first_error}"
            )


def _bits(number: int, count: int) -> np.ndarray:
    """The lowest `count` bits of `number`, as a mask."""
    octets = np.frombuffer(number.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(octets, count=count, bitorder="little").astype(bool)
