"""NOMAD, Optuna and BoTorch as methods. None is a requirement of edsim.

Each judges a plan by its mean on the same few seeds, which gives it a function without noise. Each
starts from today's plan, has its points repaired to feasible plans, and answers with its best.
How many plans share the budget matters most to them, so each has a few settings to choose from.
"""

import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.problem.dominance import best_plans
from optimize.problem.repair import repair
from optimize.problem.sampling import latin_hypercube
from optimize.running.evaluator import Evaluator

GP_FIRST_SHARE, GP_BATCH = 0.3, 5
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


def botorch(evaluator: Evaluator, seed: int, *, plans: int) -> Floats:
    """qLogNEI on its default Gaussian process, or qLogNEHVI for several objectives."""
    import torch

    library, problem, space = import_module("botorch"), evaluator.problem, evaluator.problem.space
    costs, rounds = Costs(evaluator, plans), round((1 - GP_FIRST_SHARE) * plans / GP_BATCH)
    rng = np.random.default_rng(seed)
    tried = np.vstack([costs.start, latin_hypercube(problem, plans - rounds * GP_BATCH - 1, rng)])
    cube = torch.from_numpy(np.array([np.zeros(len(space)), np.ones(len(space))]))
    with torch.random.fork_rng(), warnings.catch_warnings(action="ignore"):
        torch.manual_seed(seed)
        for _ in range(rounds):
            points = torch.from_numpy((tried - space.low) / space.width)
            found, _ = library.optim.optimize_acqf(
                _acquisition(points, torch.from_numpy(-costs(tried))),
                cube,
                GP_BATCH,
                num_restarts=3,
                raw_samples=64,
                options={"maxiter": 50},
                retry_on_optimization_warning=False,
            )
            tried = np.vstack([tried, repair(space, space.low + found.numpy() * space.width)])
    costs(tried)
    return costs.answer()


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

# Each one's settings, by name. A Gaussian process is slow, so it gets few, precise plans.
RIVALS: dict[str, dict[str, Rival]] = {
    "nomad": {
        f"{plans}{'+lh' * hypercube}": partial(nomad, plans=plans, hypercube=hypercube)
        for plans in (100, 300, 1000)
        for hypercube in (False, True)
    },
    "optuna": {str(plans): partial(optuna, plans=plans) for plans in (100, 300)},
    "botorch": {"100": partial(botorch, plans=100)},
}
