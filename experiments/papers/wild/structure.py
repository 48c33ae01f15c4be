"""What POUNDERS gains from absolute values and from known terms, at equal budget."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from experiments.markdown import table
from experiments.papers.wild.simulated import Simulated, box
from optimize import Objective, Problem
from optimize.arrays import Floats
from optimize.running.evaluator import Evaluator
from optimize.solving import search

TIMES = np.linspace(0, 4, 30)
CURVES: dict[str, tuple[Callable[[Floats], Floats], int]] = {
    "Decay": (lambda x: x[0] * np.exp(-x[1] * TIMES) + x[2], 3),
    "Peak on a slope": (
        lambda x: x[0] * np.exp(-x[1] * (TIMES - x[2]) ** 2) + x[3] + x[4] * TIMES / 4,
        5,
    ),
}
SCATTER, OUTLIERS = 0.02, 3
SIZE, UNSIMULATED = 8, 3


def fit(name: str, combine: str | None, evaluations: int, seed: int) -> tuple[float, float]:
    """The sum of absolute residuals, and the parameters' error. None hides the residuals."""
    (curve, size), rng = CURVES[name], np.random.default_rng(seed)
    truth = rng.uniform(1, 2, size)
    data = curve(truth) + rng.normal(0, SCATTER, len(TIMES))
    data[rng.choice(len(TIMES), OUTLIERS, replace=False)] += rng.uniform(1, 3, OUTLIERS)

    def outputs(x: Floats) -> Floats:
        return curve(x) - data if combine else np.abs(curve(x) - data).sum(keepdims=True)

    objective, space = Objective("misfit"), box(0, 3, size)
    if combine:
        parts = [f"r{n}" for n in range(len(TIMES))]
        objective = Objective(
            "misfit", parts=parts, combine="squares" if combine == "squares" else "absolute"
        )
    problem = Problem(space, Simulated(outputs, space), [objective], (), np.ones(size), 1)
    plan = search(Evaluator(problem, evaluations * (size + 1)), "pounders", {}).plans[0]
    return float(np.abs(curve(plan) - data).sum()), float(np.abs(plan - truth).max())


def fits_table(seeds: range) -> str:
    rows = []
    for name in CURVES:
        for combine in ("absolute", None, "squares"):
            sums, errors = np.median([fit(name, combine, 5, seed) for seed in seeds], axis=0)
            rows.append([name, combine or "absolute, one model", f"{sums:.2f}", f"{errors:.3f}"])
    return table(["Curve", "Objective", "Sum of absolute values", "Worst parameter's error"], rows)


def partly_known(seed: int) -> Problem:
    """A simulated bowl in five variables, and a Rosenbrock chain that ties three more to it.

    Its least value is 0.
    """
    rng, space = np.random.default_rng(seed), box(-2, 2, SIZE)
    mixing = rng.normal(size=(SIZE - UNSIMULATED,) * 2) / 3 + np.eye(SIZE - UNSIMULATED)

    def known(plans: Floats) -> Floats:
        chain = plans[..., -UNSIMULATED - 1 :]
        return np.asarray(10 * ((chain[..., 1:] - chain[..., :-1] ** 2) ** 2).sum(axis=-1))

    def total(x: Floats) -> list[float]:
        return [(np.cosh(mixing @ (x[:-UNSIMULATED] - 0.9)) - 1).sum() + float(known(x))]

    objective = Objective("total", known=known, unsimulated=space.names[-UNSIMULATED:])
    return Problem(space, Simulated(total, space), [objective], (), rng.uniform(-1, 1, SIZE), 1)


def known_table(seeds: range, budgets: tuple[int, ...] = (30, 60, 120)) -> str:
    told: dict[str, Callable[[Objective], Objective]] = {
        "Nothing": lambda objective: Objective(objective.name),
        "`known`": lambda objective: replace(objective, unsimulated=()),
        "`known` and `unsimulated`": lambda objective: objective,
    }

    def least(problem: Problem, name: str, budget: int) -> float:
        problem = replace(problem, objectives=[told[name](problem.objectives[0])])
        evaluator = Evaluator(problem, budget)
        return float(evaluator.means(search(evaluator, "pounders", {}).plans)[0, 0])

    rows = [
        [
            name,
            *(
                f"{np.median([least(partly_known(s), name, b) for s in seeds]):.1e}"
                for b in budgets
            ),
        ]
        for name in told
    ]
    return table(["Told", *(f"{budget} evaluations" for budget in budgets)], rows)
