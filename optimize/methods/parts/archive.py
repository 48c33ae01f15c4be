"""What the baselines share: plans on the same seeds, each paid for once, and the best of them."""

import moocore
import numpy as np

from optimize.arrays import Floats, Ints
from optimize.judging.failures import at_their_worst, surviving_means
from optimize.methods.parts.options import require_flag, require_whole
from optimize.problem.dominance import best_plans
from optimize.running.evaluator import Evaluator

RECHECK_SHARE = 0.2  # of the budget
RECHECK_FACTOR = 4  # a leader gets at least this many times its replications again
FEWEST_TO_RECHECK = 50  # plans; with fewer, the budget is better spent on more of them


def replications_for(evaluator: Evaluator, given: int | None, effort: float) -> int:
    """Replications for each plan: as `given`, or else growing with the budget's square root.

    So more budget buys both more plans and less noise. A greater `effort` favours less noise.
    A problem that says that one replication makes an evaluation gets one.
    """
    if given is not None:
        require_whole(1, replications=given)
        return min(given, evaluator.remaining)
    if evaluator.problem.replications == 1:
        return 1
    wanted = round(effort * np.sqrt(evaluator.remaining / len(evaluator.problem.space)))
    return int(np.clip(wanted, 1, evaluator.remaining))


class Archive:
    """Every plan meets the same seeds, so a search sees a deterministic function.

    With `recheck`, part of the budget is held back to simulate the leaders on more seeds.
    """

    def __init__(self, evaluator: Evaluator, replications: int, *, recheck: bool) -> None:
        require_flag(recheck=recheck)
        self.evaluator, self.problem = evaluator, evaluator.problem
        self.replications = replications
        self.recheck = recheck and max(replications, self.problem.replications) > 1
        self.capacity = evaluator.remaining // replications
        if self.recheck and self.capacity >= FEWEST_TO_RECHECK:
            self.capacity = int(self.capacity * (1 - RECHECK_SHARE))
        self._plans: dict[bytes, Floats] = {}
        self._means: dict[bytes, Floats] = {}

    def __len__(self) -> int:
        return len(self._plans)

    def __contains__(self, plan: Floats) -> bool:
        return self._keys(plan[None])[0] in self._plans

    @property
    def room(self) -> int:
        """How many more plans the budget pays for."""
        return self.capacity - len(self)

    @property
    def today(self) -> Floats:
        """Today's plan as a batch, which is empty unless there is one and it is feasible."""
        space, baseline = self.problem.space, self.problem.baseline
        plans = np.empty((0, len(space))) if baseline is None else space.batch(baseline)
        return np.asarray(plans[space.feasible(plans)])

    def means(self, plans: Floats) -> Floats:
        """Feasible plans' mean outputs. They are NaN for a plan that failed or found no room."""
        keys = self._keys(plans)
        unknown = {
            key: plan for key, plan in zip(keys, plans, strict=True) if key not in self._plans
        }
        new = dict(list(unknown.items())[: self.room])
        if new:
            means = self._simulate(np.array(list(new.values())), range(self.replications))
            self._plans |= new
            self._means |= zip(new, means, strict=True)
        missing = np.full(len(self.problem.outputs), np.nan)
        return np.reshape([self._means.get(key, missing) for key in keys], (-1, len(missing)))

    def table(self) -> tuple[Floats, Floats]:
        """The plans that did not fail, and their means."""
        plans = np.reshape(list(self._plans.values()), (-1, len(self.problem.space)))
        means = np.reshape(list(self._means.values()), (-1, len(self.problem.outputs)))
        good = np.isfinite(means).all(axis=1)
        return plans[good], means[good]

    def answer(self) -> Floats:
        """The non-dominated plans. A recheck is paid from what is left of the budget."""
        plans, means = self.table()
        done, left = self.replications, self.evaluator.remaining
        if self.recheck and len(plans) > 1:
            leaders = self._ranked(plans, means)
            front = len(best_plans(self.problem, plans, means))
            leaders = leaders[: max(front, left // (RECHECK_FACTOR * done))]
            if more := min(left // len(leaders), RECHECK_FACTOR * self.problem.replications):
                again = self._simulate(plans[leaders], range(done, done + more))
                if np.isfinite(again).any():
                    plans = plans[leaders]
                    means = (done * means[leaders] + more * again) / (done + more)
        return best_plans(self.problem, plans, means)

    def _simulate(self, plans: Floats, replications: range) -> Floats:
        """The plans' means. Failures are imputed, or one bad seed would rule out every plan."""
        values = self.evaluator.evaluate(plans, replications)
        return surviving_means(at_their_worst(self.problem, values))

    def _ranked(self, plans: Floats, means: Floats) -> Ints:
        """The rows in order of constraint violation, and then of Pareto rank."""
        costs, violations = self.problem.costs(plans, means), self.problem.violation(means)
        ranks, within = np.zeros(len(plans)), violations == 0
        if costs.shape[1] == 1:
            ranks = costs[:, 0]
        elif within.any():
            ranks[within] = moocore.pareto_rank(costs[within])
        return np.lexsort((ranks, violations))

    def _keys(self, plans: Floats) -> list[bytes]:
        space = self.problem.space
        return [plan.tobytes() for plan in space.batch(space.canonical(plans))]
