"""Rounds of sampling covers, training the hourly network on them, and descending its gradient."""

from collections.abc import Iterator

import numpy as np

from edsim.jobs.rostering.descent import CoverMerit, descend, rounded
from edsim.jobs.rostering.integer_program import RotaProgram
from edsim.jobs.rostering.local_search import iterated_local_search
from edsim.jobs.rostering.staff import by_hour
from edsim.scenario import Scenario
from edsim.systems.department.system import Department
from optimize.arrays import Floats
from optimize.methods.adaptive.period_learning import learn_by_period
from optimize.methods.adaptive.settings import PeriodSettings
from optimize.running.evaluator import Evaluator
from surrogate import Surrogate
from surrogate.threads import single_threaded

ROUNDS = (0.25, 0.25, 0.5)  # shares of the replications
BLOCK = 10  # covers that share a seed, and so meet the same patients
STRETCH = 4  # hours for which a sample departs from its centre, on average
SPREAD, LEAST_SPREAD = 0.12, 0.5  # of that departure: a share of the cover, and in people
MARGINS = (0.25, 1.0, 2.5)  # from the limits, in the spread between samples
PATIENTS = 6_000_000  # that a search simulates by default
USUAL_REPLICATIONS = 200, 2000  # the least and the most that this may come to
FEWEST_REPLICATIONS, MOST_REPLICATIONS = 4 * BLOCK, 20_000


def usual_size(scenario: Scenario) -> int:
    """The search's default number of replications. Each of them runs every variant."""
    assert isinstance(scenario.system, Department)
    if scenario.system.extension:  # which only SimPy can run
        return USUAL_REPLICATIONS[0]
    patients = max(scenario.system.layout.expected_patients, 1) * max(len(scenario.variants), 1)
    return int(np.clip(round(PATIENTS / patients, -2), *USUAL_REPLICATIONS))


def search(program: RotaProgram, evaluator: Evaluator) -> Iterator[Floats]:
    """Yield the network's best rota, and then ones that keep further from any limits.

    The evaluator's problem is a `cover_problem`. Its whole budget is spent before the first rota.
    """
    problem, rng = evaluator.problem, np.random.default_rng(evaluator.seed)
    model, scales, ideal = _learn(program, evaluator, rng)
    for margin in MARGINS if problem.limits else MARGINS[:1]:
        evaluator.progress("Designing", 0, 1)
        with single_threaded():
            merit = CoverMerit(problem, model, scales, margin)
            ideal = descend(program, merit, ideal)
            counts = iterated_local_search(program, merit, rounded(program, merit, ideal), rng)
        evaluator.progress("Designing", 1, 1)
        yield counts


def _learn(
    program: RotaProgram, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Surrogate, Floats, Floats]:
    """The network, its outputs' spread over the last samples, and its best counts in fractions.

    The first round samples around today's cover at the new budget, and each later one around the
    best cover so far.
    """
    problem, own = evaluator.problem, PeriodSettings()
    evaluator.keep_periods()
    centre = program.spend * np.concatenate([by_hour(each.today) for each in program.staff])
    ideal = program.cheapest
    start: Surrogate | int = 1  # at first a new ensemble, of one member
    for number, share in enumerate(ROUNDS, 1):
        first, blocks = evaluator.used, max(int(share * evaluator.budget) // BLOCK, 1)
        covers = _around(program, centre, BLOCK * blocks, rng)
        evaluator.evaluate_all(
            [(block, range(n, n + 1)) for n, block in enumerate(np.split(covers, blocks), first)]
        )
        settings = own.network(evaluator.used, own.epochs[number == len(ROUNDS)])
        samples, seed = evaluator.history_by_period(), int(rng.integers(2**31))
        start = model = learn_by_period(problem, samples, settings, start, own.test_share, seed)
        with single_threaded():
            scales = np.maximum(model.predict_members(covers).mean(axis=0).std(axis=0), 1e-9)
            ideal = descend(program, CoverMerit(problem, model, scales, MARGINS[0]), ideal)
        centre = ideal @ program.cover
    return model, scales, ideal


def _around(program: RotaProgram, centre: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Whole covers that lie above or below the centre for a few hours at a time."""
    stretches = (rng.random((count, len(centre))) < 1 / STRETCH).cumsum(axis=1)
    noise = np.take_along_axis(rng.normal(size=(count, len(centre) + 1)), stretches, axis=1)
    least = np.concatenate([np.ceil(by_hour(each.least)) for each in program.staff])
    most = np.concatenate([np.ceil(by_hour(each.most)) for each in program.staff])
    covers = np.maximum(centre, least) + noise * np.maximum(SPREAD * centre, LEAST_SPREAD)
    return np.asarray(covers.round().clip(least, most) + 0.0)
