"""NOMAD, Optuna and BoTorch as methods. None is a requirement of edsim.

Each judges a plan by its mean on the same few seeds, which gives it a function without noise. Each
starts from today's plan, has its points repaired to feasible plans, and answers with its best.
How many plans share the budget matters most to them, so NOMAD and Optuna have a few settings.
"""

import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.problem import Problem, Space
from optimize.problem.dominance import best_plans
from optimize.problem.repair import repair
from optimize.problem.sampling import latin_hypercube
from optimize.running.evaluator import Evaluator

GP_PLANS, GP_BATCH = 100, 5  # for each objective; it is slow, so it gets few, precise plans
GP_ROUNDS, GP_CHOICES = 15, 300
NOMAD_FIRST_SHARE = 0.1
MOST_MODELLED = 300  # plans; with more, NOMAD's search steps take minutes, so it only polls


class Costs:
    """From a point to its costs, until the budget is `spent`, on about so many `plans`."""

    def __init__(self, evaluator: Evaluator, plans: int) -> None:
        self.evaluator, self.problem = evaluator, evaluator.problem
        self.seeds = max(evaluator.budget // plans, 1)
        assert self.problem.baseline is not None
        self.start = self.problem.baseline
        self.most_calls = 3 * evaluator.budget // self.seeds  # a repeated plan is free

    @property
    def spent(self) -> bool:
        return self.evaluator.remaining < self.seeds

    def __call__(self, points: Floats) -> Floats:
        plans = repair(self.problem.space, points)
        return self.problem.costs(plans, self.evaluator.means(plans, self.seeds))

    def answer(self) -> Floats:
        rows = self.evaluator.history().by_plan()
        return best_plans(self.problem, rows.plans, rows.means)


def nomad(evaluator: Evaluator, seed: int, *, plans: int, hypercube: bool = False) -> Floats:
    """MADS with its defaults; DMultiMads, as in its own examples, for several objectives."""
    costs, space = Costs(evaluator, plans), evaluator.problem.space
    objectives = len(evaluator.problem.objectives)

    def black_box(point: Any) -> int:
        if costs.spent:
            return 0
        values = costs(np.array([point.get_coord(n) for n in range(len(space))]))[0]
        point.setBBO(" ".join(map(str, values)).encode())
        return 1

    settings = [
        f"BB_OUTPUT_TYPE {' '.join(['OBJ'] * objectives)}",
        f"BB_INPUT_TYPE ({' '.join('I' if whole else 'R' for whole in space.integer)})",
        f"MAX_BB_EVAL {costs.most_calls}",
        f"SEED {seed}",
        "DISPLAY_DEGREE 0",
    ]
    if hypercube:
        settings += [f"LH_SEARCH {round(NOMAD_FIRST_SHARE * plans)} 0"]
    if objectives > 1:
        settings += ["DMULTIMADS_OPTIMIZATION yes"]
    if objectives > 1 or plans > MOST_MODELLED:
        settings += ["DIRECTION_TYPE ORTHO N+1 NEG", "EVAL_QUEUE_SORT DIR_LAST_SUCCESS"]
    if plans > MOST_MODELLED:
        settings += ["QUAD_MODEL_SEARCH no", "NM_SEARCH no"]
    bounds = space.low.tolist(), space.high.tolist()
    import_module("PyNomad").optimize(black_box, costs.start.tolist(), *bounds, settings)
    return costs.answer()


def optuna(evaluator: Evaluator, seed: int, *, plans: int) -> Floats:
    """The multivariate tree-structured Parzen estimator."""
    library, space = import_module("optuna"), evaluator.problem.space
    costs = Costs(evaluator, plans)
    library.logging.set_verbosity(library.logging.ERROR)
    study = library.create_study(
        directions=["minimize"] * len(evaluator.problem.objectives),
        sampler=library.samplers.TPESampler(seed=seed, multivariate=True),
    )
    study.enqueue_trial(space.decision(costs.start))
    while not costs.spent and len(study.trials) < costs.most_calls:
        trial = study.ask()
        point = [
            trial.suggest_int(each.name, int(each.low), int(each.high))
            if each.integer
            else trial.suggest_float(each.name, each.low, each.high)
            for each in space.variables
        ]
        study.tell(trial, costs(np.array(point, dtype=float))[0].tolist())
    return costs.answer()


def botorch(evaluator: Evaluator, seed: int) -> Floats:
    """qLogNEI on its default Gaussian process, or qLogNEHVI for several objectives."""
    import torch

    problem, space = evaluator.problem, evaluator.problem.space
    plans, rng = GP_PLANS * len(problem.objectives), np.random.default_rng(seed)
    costs, batch = Costs(evaluator, plans), GP_BATCH * len(problem.objectives)
    tried = np.vstack([costs.start, latin_hypercube(problem, plans - GP_ROUNDS * batch - 1, rng)])
    with torch.random.fork_rng(), warnings.catch_warnings(action="ignore"):
        torch.manual_seed(seed)
        for _ in range(GP_ROUNDS):
            points, gains = (tried - space.low) / space.width, -_compressed(costs(tried))
            acquisition = _acquisition(torch.from_numpy(points), torch.from_numpy(gains))
            choices = _choices(problem, costs.answer(), rng) if space.integer.all() else None
            found = _most_promising(acquisition, space, batch, choices)
            tried = np.vstack([tried, repair(space, space.low + found * space.width)])
    costs(tried)
    return costs.answer()


def _compressed(costs: Floats) -> Floats:
    """Costs far above the median go on a logarithmic scale, or the process would fit them alone."""
    gaps = costs - costs.min(axis=0)
    usual = np.median(gaps, axis=0)
    return np.asarray(np.arcsinh(gaps / np.where(usual > 0, usual, 1)))


def _choices(problem: Problem, best: Floats, rng: np.random.Generator) -> Floats:
    """Feasible whole plans: most have a few variables of one of the `best` moved."""
    space, near = problem.space, best[rng.integers(len(best), size=GP_CHOICES)]
    moves = rng.normal(0, 0.15 * space.width, near.shape) * (rng.random(near.shape) < 0.25)
    anywhere = latin_hypercube(problem, GP_CHOICES // 4, rng)
    return space.distinct(np.vstack([repair(space, near + moves), anywhere]))


def _most_promising(acquisition: Any, space: Space, count: int, choices: Floats | None) -> Floats:
    """In the unit cube: among the `choices` if there are any, since rounding undoes an ascent."""
    optim, torch = import_module("botorch.optim"), import_module("torch")
    if choices is not None:
        points = torch.from_numpy((choices - space.low) / space.width)
        return np.asarray(optim.optimize_acqf_discrete(acquisition, count, points)[0])
    found, _ = optim.optimize_acqf(
        acquisition,
        torch.from_numpy(np.array([np.zeros(len(space)), np.ones(len(space))])),
        count,
        num_restarts=3,
        raw_samples=64,
        options={"maxiter": 50, "sample_around_best": True},
        retry_on_optimization_warning=False,
    )
    return np.asarray(found)


def _acquisition(points: Any, gains: Any) -> Any:
    library, mlls = import_module("botorch"), import_module("gpytorch.mlls")
    model = library.models.SingleTaskGP(points, gains)
    library.fit_gpytorch_mll(mlls.ExactMarginalLogLikelihood(model.likelihood, model))
    sampler = library.sampling.SobolQMCNormalSampler(import_module("torch").Size([32]))
    if gains.shape[1] == 1:
        return library.acquisition.qLogNoisyExpectedImprovement(model, points, sampler)
    worst = gains.min(dim=0).values
    reference = worst - 0.1 * (gains.max(dim=0).values - worst)
    several = import_module("botorch.acquisition.multi_objective.logei")
    return several.qLogNoisyExpectedHypervolumeImprovement(
        model, reference, points, sampler, prune_baseline=True
    )


Rival = Callable[[Evaluator, int], Floats]

# Each one's settings, by name.
RIVALS: dict[str, dict[str, Rival]] = {
    "nomad": {
        f"{plans}{'+lh' * hypercube}": partial(nomad, plans=plans, hypercube=hypercube)
        for plans in (100, 300, 1000)
        for hypercube in (False, True)
    },
    "optuna": {str(plans): partial(optuna, plans=plans) for plans in (100, 300)},
    "botorch": {"only": botorch},
}
