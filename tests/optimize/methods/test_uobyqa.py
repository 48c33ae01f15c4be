import numpy as np
import pytest

from experiments.papers.deng.problems import common_rosenbrock, rosenbrock, white_rosenbrock
from optimize import Space, Variable
from optimize.methods.noisy_uobyqa import NoisyUobyqa
from optimize.methods.vnsp_uobyqa import VnspUobyqa, grown
from optimize.running.evaluator import Evaluator
from optimize.running.scalar import Scalar
from optimize.solving import search
from tests.optimize.problems import Noisy, bowl

both = pytest.mark.parametrize("method", ["vnsp-uobyqa", "noisy-uobyqa"])


def test_the_sample_grows_through_every_size_in_table_5():
    sizes = [3]
    while sizes[-1] < 1183:
        sizes.append(grown(sizes[-1]))
    assert {3, 4, 5, 22, 30, 113, 221, 604, 845, 1183} <= set(sizes)


@pytest.mark.parametrize(("high", "best"), [(2, (1, 1)), (0.5, (0.5, 0.25))])
def test_the_sample_never_grows_under_additive_common_noise(high, best):
    space = Space([Variable("x", -2, high), Variable("y", -2, 2)])
    problem = bowl(space=space, simulator=Noisy(rosenbrock, noise=5), baseline=np.array([-1.2, 1]))
    evaluator = Evaluator(problem, 100_000)
    result = search(evaluator, "vnsp-uobyqa", {})
    assert result.notes["sample_sizes"] == [3]
    assert result.plans[0] == pytest.approx(best, abs=1e-3)
    assert evaluator.used < 1500


def test_the_sample_grows_when_noise_moves_the_optimum():
    case = common_rosenbrock()
    result = search(Evaluator(case.problem, 10_000), "vnsp-uobyqa", {})
    assert result.notes["sample_sizes"][-1] > 200
    assert case.error(result.plans[0]) < 0.002  # three seeds alone leave about 0.1


@pytest.mark.parametrize("seed", range(3))
def test_with_headroom_the_sample_stays_at_three_while_far_off_as_in_table_5(seed):
    scalar = Scalar(Evaluator(common_rosenbrock().problem, 10_000, seed=seed), "vnsp-uobyqa")
    method = VnspUobyqa(scalar, np.random.default_rng(seed), headroom=4)
    next(_ for _ in method.incumbents(scalar.start, 0.2) if method.replications > 3)
    assert 10 <= method.iterations <= 30  # his grows at 20


@both
@pytest.mark.slow
def test_ten_variables_are_solved_within_bounds_in_2000_replications(method):
    target = np.linspace(-0.3, 1.3, 10)  # the first two and last two are out of bounds
    simulator = Noisy(lambda plan: ((plan - target) ** 2).sum() + (plan[4] - plan[5]) ** 4, 0.003)
    space = Space([Variable(f"x{i}", 0, 1) for i in range(10)])
    evaluator = Evaluator(bowl(space=space, simulator=simulator, baseline=np.zeros(10)), 2000)
    result = search(evaluator, method, {})
    assert result.plans[0] == pytest.approx(np.clip(target, 0, 1), abs=0.05)
    assert space.feasible(np.array([np.frombuffer(plan) for plan, _ in simulator.calls])).all()


@pytest.mark.parametrize(
    "method",
    [
        *("vnsp-uobyqa", "noisy-uobyqa", "nelder-mead", "cobyqa", "pounders"),
        *("augmented-lagrangian", "gbb", "ssc-sabb", "pattern-search"),
    ],
)
def test_a_local_method_leaves_a_start_among_failures(method):
    """All of a first design would fail, which is enough to have the search stopped as hopeless."""
    simulator = Noisy(lambda plan: np.nan if plan.mean() > 0 else ((plan + 1) ** 2).sum(), 0.01)
    space = Space([Variable(name, -2, 2) for name in "abcd"])
    problem = bowl(space=space, simulator=simulator, baseline=np.full(4, 1.5), replications=5)
    result = search(Evaluator(problem, 1500), method, {})
    assert result.plans[0] == pytest.approx(np.full(4, -1), abs=0.2)


def test_noisy_uobyqa_replicates_near_the_optimum_and_not_far_from_it():
    case = white_rosenbrock(2, 0.01)
    scalar = Scalar(Evaluator(case.problem, 3000), "noisy-uobyqa")
    method = NoisyUobyqa(scalar, np.random.default_rng(0), most=60)
    result = scalar.follow(method.incumbents(scalar.start, 0.2))
    counts, means = method.sampled.counts, method.sampled.means
    assert case.error(result.plans[0]) < 0.2  # from 24.2
    assert counts.max() == 60
    assert np.median(counts[means > 100]) == method.replications < 20
    seeds = scalar.evaluator.history().replications
    assert len(set(seeds)) == len(seeds)
