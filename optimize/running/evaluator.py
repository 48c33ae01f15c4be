"""The evaluator, through which every method reaches the simulator, and its budget."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from optimize.arrays import Floats, Ints, Mask
from optimize.errors import OverBudgetError, SimulatorError
from optimize.problem import Problem, Purpose, Seed
from optimize.problem.definition import Periods
from optimize.running.deferred import (
    PendingRun,
    ResultsWanted,
    Round,
    inherited_rounds,
    is_deferred,
)
from optimize.running.dispatch import Workers
from optimize.running.progress import Progress, silent
from optimize.running.samples import Samples
from optimize.running.store import Store
from optimize.running.tasks import Task, TaskResult, attempt_all, split

if TYPE_CHECKING:
    from surrogate import Surrogate

HOPELESS_AFTER = 20  # failures
HOPELESS_PLANS = 5  # one bad plan may fail in all its replications
HOPELESS_SHARE = 0.9
SLOW_SECONDS = 0.25  # a task that took this long is committed to the disk at once
COMMITS_A_SECOND = 100  # at most, so that hundreds of workers do not queue for the disk

Replications = int | range | None
"""A count, by default the problem's, or a range of replication numbers."""


@dataclass
class _Request:
    """Distinct plans on consecutive replications, with their values as these come in."""

    ids: list[int]
    numbers: range
    values: Floats
    missing: Mask
    asked: list[int]  # the row of each plan as it was asked for


class Evaluator:
    """Charges the budget, reuses and stores results, records failures and feeds the workers.

    A replication is charged the first time that this evaluator is asked for it, whether or not
    the store has it already. So a run that is replayed against its store takes the same path as
    before, and resumes where it stopped. Failures are replayed too, unless they stopped the run
    or nothing has ever succeeded: then the simulator is at fault, and may since have been mended.

    After `keep_periods`, a search's replications also store their sums by period.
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
        self.start: Surrogate | None = None  # a similar problem's model, for a warm start
        self._ledger = Ledger(budget)
        self._periods: Periods | None = None
        self._plans: dict[int, Floats] = {}
        self._errors: dict[tuple[Purpose, int, int], str] = {}
        if not self.store.has_success():
            self._forget_failures()

    @property
    def used(self) -> int:
        return self._ledger.used

    @property
    def remaining(self) -> int:
        return self.budget - self.used

    @property
    def failures(self) -> int:
        return len(self._errors)

    @property
    def first_error(self) -> str | None:
        return self._errors[min(self._errors)] if self._errors else None

    def allow(self, replications: int) -> None:
        """Raise the budget. This is for validation: no method may call it."""
        self.budget = self._ledger.budget = self.budget + replications

    def keep_periods(self) -> None:
        """From here on, store the sums by period, if the problem has any.

        A stored result that lacks them is simulated again when it is asked for.
        """
        self._periods = self.problem.periods

    def evaluate(
        self, plans: ArrayLike, replications: Replications = None, purpose: Purpose = Purpose.SEARCH
    ) -> Floats:
        """Each plan's outputs in each replication: (plans, replications, outputs).

        Equal replication numbers mean common random numbers; for independent noise, ask for new
        ones. A failed replication is NaN. An infinite result is kept: it is a bad one, not a
        missing one. Raises `OverBudgetError`, and runs nothing, if the budget cannot pay for all.
        """
        return self.evaluate_all([(plans, replications)], purpose)[0]

    def means(
        self, plans: ArrayLike, replications: Replications = None, purpose: Purpose = Purpose.SEARCH
    ) -> Floats:
        """`evaluate`, averaged over the replications: (plans, outputs)."""
        return np.asarray(self.evaluate(plans, replications, purpose).mean(axis=1))

    def evaluate_all(
        self, requests: Sequence[tuple[ArrayLike, Replications]], purpose: Purpose = Purpose.SEARCH
    ) -> list[Floats]:
        """`evaluate` for several (plans, replications) at once, as one batch for the workers."""
        blocks = [self._block(plans, replications) for plans, replications in requests]
        cost = self._ledger.charge(purpose, ((i, b.numbers) for b in blocks for i in b.ids))
        for block in blocks:
            self._recall(block, purpose)
        if missing := sum(int(np.count_nonzero(block.missing)) for block in blocks):
            self._simulate(blocks, purpose, missing, self.used - min(cost, missing))
        self._stop_if_hopeless(self.used)
        return [block.values.take(block.asked, axis=0) for block in blocks]

    def history(self, purpose: Purpose = Purpose.SEARCH) -> Samples:
        """All that this evaluator was asked for, with the plans in the order of asking."""
        asked, runs = self._ledger.plans(purpose), []
        for plan, among in asked.items():
            numbers, values, _ = self.store.read(purpose, plan, among)
            paid = self._ledger.has_paid(purpose, plan, numbers)
            runs.append((numbers[paid], values[paid]))
        plans = np.array([self._plans[plan] for plan in asked])
        return Samples.of(plans.reshape(len(runs), len(self.problem.space)), runs)

    def inherited(self) -> list[Round]:
        """The rounds that an earlier release sent out to be run by hand, for a search to use."""
        return inherited_rounds(self.store)

    def history_by_period(self) -> Samples:
        """The search's `history`, whose values are the outputs and then the sums by period."""
        assert self._periods is not None
        asked, paid = self._ledger.plans(Purpose.SEARCH), []
        for plan, among in asked.items():
            sums = self.store.read_sums(plan, among)
            numbers = np.array(list(sums), np.int64)
            numbers = numbers[self._ledger.has_paid(Purpose.SEARCH, plan, numbers)]
            paid.append({number: sums[number] for number in numbers.tolist()})
        plans = np.reshape([self._plans[plan] for plan in asked], (-1, len(self.problem.space)))
        return Samples.of_sums(plans, paid, self._periods.width)

    def _periods_for(self, purpose: Purpose) -> Periods | None:
        return self._periods if purpose == Purpose.SEARCH else None

    def _block(self, plans: ArrayLike, replications: Replications) -> _Request:
        if replications is None:
            replications = self.problem.replications
        numbers = replications if isinstance(replications, range) else range(replications)
        if not numbers or numbers.start < 0 or numbers.step != 1:
            raise ValueError(f"{replications} names no consecutive replications.")
        space, asked = self.problem.space, []
        rows: dict[int, int] = {}
        for plan in space.batch(space.canonical(space.batch(plans))):
            number = self.store.plan_id(plan)
            self._plans[number] = plan
            asked.append(rows.setdefault(number, len(rows)))
        values = np.empty((len(rows), len(numbers), len(self.problem.outputs)))
        return _Request(list(rows), numbers, values, np.ones(values.shape[:2], dtype=bool), asked)

    def _recall(self, block: _Request, purpose: Purpose) -> None:
        """Fill in what the store already has."""
        for row, plan in enumerate(block.ids):
            numbers, values, errors = self.store.read(purpose, plan, block.numbers)
            if len(numbers):
                block.values[row, numbers - block.numbers.start] = values
                block.missing[row, numbers - block.numbers.start] = False
                self._errors |= {(purpose, plan, number): errors[number] for number in errors}
            if len(numbers) and (periods := self._periods_for(purpose)):
                sums = self.store.read_sums(plan, block.numbers)
                for number in set(numbers.tolist()) - set(errors):
                    if len(sums.get(number, ())) != periods.width:
                        block.missing[row, number - block.numbers.start] = True

    def _simulate(self, blocks: list[_Request], purpose: Purpose, missing: int, done: int) -> None:
        if is_deferred(self.problem):
            wanted = (
                PendingRun(purpose, block.ids[row], block.numbers[column])
                for block in blocks
                for row, column in np.argwhere(block.missing).tolist()
            )
            raise ResultsWanted(list(dict.fromkeys(wanted)))
        simulator, outputs = self.problem.simulator, len(self.problem.outputs)
        if periods := self._periods_for(purpose):
            simulator, outputs = periods.simulator, periods.width
        tasks = self._tasks(blocks, purpose, missing)
        slow = max(SLOW_SECONDS, self.workers.count / COMMITS_A_SECOND)
        for task, answer in attempt_all(self.workers, simulator, outputs, tasks):
            self._keep(blocks[task.block], task, answer, purpose)
            if answer.seconds >= slow:
                self.store.commit()
            done += len(task.rows) * len(task.columns)
            self._stop_if_hopeless(done)
            self.progress(self.stage, done, self.budget)

    def _tasks(self, blocks: list[_Request], purpose: Purpose, missing: int) -> Iterator[Task]:
        size = min(self.problem.simulator.batch_size, ceil(missing / self.workers.count))
        for number, block in enumerate(blocks):
            plans = np.array([self._plans[plan] for plan in block.ids])
            seeds = [Seed(self.seed, purpose, replication) for replication in block.numbers]
            yield from split(plans, seeds, block.missing, size, number)

    def _keep(self, block: _Request, task: Task, answer: TaskResult, purpose: Purpose) -> None:
        values = answer.values[..., : len(self.problem.outputs)]
        block.values[task.rows[:, None], task.columns] = values
        runs = [
            (block.ids[row], seed.replication, (i, j))
            for i, row in enumerate(task.rows.tolist())
            for j, seed in enumerate(task.seeds)
        ]
        if self._periods_for(purpose):
            self.store.write_sums((plan, n, answer.values[at]) for plan, n, at in runs)
        rows = [(plan, n, values[at], answer.errors.get(at)) for plan, n, at in runs]
        self.store.write(purpose, rows)
        if answer.errors:
            self._errors |= {(purpose, plan, n): error for plan, n, _, error in rows if error}

    def _forget_failures(self, among: Iterable[tuple[Purpose, int, int]] | None = None) -> None:
        """Have failures run again, but not those entered by hand, which only a person can mend."""
        if not is_deferred(self.problem):
            self.store.forget_failures(among)

    def _stop_if_hopeless(self, replications: int) -> None:
        """Raise `SimulatorError` if nearly all of these replications have failed."""
        if self.failures < HOPELESS_AFTER or self.failures <= HOPELESS_SHARE * replications:
            return
        plans = {plan for _, plan, _ in self._errors}
        if len(plans) >= HOPELESS_PLANS or replications == self.budget:
            self._forget_failures(self._errors)
            raise SimulatorError(
                f"{self.failures} of {replications} replications failed, so the search has "
                f"stopped. The first error was: {self.first_error}"
            )


class Ledger:
    """The replications that have been charged to a budget, so that none is charged twice."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.used = 0
        # By purpose and plan: the replications paid for, as the bits of an integer.
        self._paid: dict[Purpose, dict[int, int]] = {purpose: {} for purpose in Purpose}

    def charge(self, purpose: Purpose, wanted: Iterable[tuple[int, range]]) -> int:
        """Pay for all these plans' replications that are new, or for none. Returns the cost."""
        paid, cost = self._paid[purpose], 0
        after: dict[int, int] = {}
        for plan, numbers in wanted:
            before = after.get(plan, paid.get(plan, 0))
            after[plan] = before | ((1 << numbers.stop) - (1 << numbers.start))
            cost += (after[plan] ^ before).bit_count()
        if cost > (left := self.budget - self.used):
            raise OverBudgetError(f"{cost} replications were asked for; {left} are left.")
        paid.update(after)
        self.used += cost
        return cost

    def plans(self, purpose: Purpose) -> dict[int, range]:
        """The plans in the order of asking, each with a range that holds its replications."""
        return {plan: range(bits.bit_length()) for plan, bits in self._paid[purpose].items()}

    def has_paid(self, purpose: Purpose, plan: int, numbers: Ints) -> Mask:
        bits = self._paid[purpose][plan]
        octets = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
        return np.asarray(octets[numbers // 8] >> numbers % 8 & 1, dtype=bool)
