import errno
import sys
from contextlib import suppress

import numpy as np
import pytest

from optimize import SimulatorError
from optimize.errors import OverBudgetError
from optimize.problem.seeds import Purpose
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.running.workers import open_workers
from tests.optimize.problems import Noisy, bowl, bowl_height, timetable

PLANS = np.random.default_rng(0).uniform(-2, 2, (40, 2))


def test_only_new_replications_are_charged_and_run():
    problem = bowl()
    evaluator = Evaluator(problem, 100)
    first = evaluator.evaluate(PLANS[[0, 1, 0]], 4)
    later = evaluator.evaluate(PLANS[:1], range(2, 7))
    assert evaluator.used == len(problem.simulator.calls) == 2 * 4 + 3
    assert (later[0, :2] == first[2, 2:]).all()


def test_a_request_beyond_the_budget_runs_nothing():
    problem = bowl()
    evaluator = Evaluator(problem, 10)
    with pytest.raises(OverBudgetError):
        evaluator.evaluate(PLANS[:4], 3)
    assert (evaluator.remaining, problem.simulator.calls) == (10, [])


def test_plans_meet_common_numbers_and_purposes_do_not():
    evaluator = Evaluator(bowl(), 100)
    search = evaluator.evaluate(PLANS[:2], 5)[..., 0]
    assert search[0] - search[1] == pytest.approx(bowl_height(PLANS[0]) - bowl_height(PLANS[1]))
    assert (evaluator.evaluate(PLANS[:2], 5, Purpose.VALIDATION)[..., 0] != search).all()


def test_plans_that_mean_the_same_are_simulated_once():
    problem = timetable()
    evaluator = Evaluator(problem, 100)
    evaluator.evaluate([[8] * 6 + [hour] + [20] * 6 + [hour] for hour in (9, 15)], 2)
    assert evaluator.used == len(problem.simulator.calls) == 2


def test_a_replay_is_charged_as_before_but_simulates_nothing(tmp_path):
    runs = []
    for problem in (bowl(), bowl()):
        with Store(tmp_path / "study.db") as store:
            evaluator = Evaluator(problem, 500, store=store)
            runs.append((evaluator.evaluate(PLANS).tolist(), evaluator.used))
    assert runs[0] == runs[1]
    assert problem.simulator.calls == []


def test_history_holds_only_what_this_run_paid_for():
    store = Store()
    Evaluator(bowl(), 500, store=store).evaluate(PLANS, 5)
    evaluator = Evaluator(bowl(), 500, store=store)
    means = evaluator.means(PLANS[[7, 2]], range(1, 3))
    rows = evaluator.history().by_plan()
    assert (rows.plans == PLANS[[7, 2]]).all()
    assert rows.counts.tolist() == [2, 2]
    assert rows.means == pytest.approx(means)


def test_seeds_run_on_the_same_plans_form_a_block():
    evaluator = Evaluator(bowl(), 500)
    evaluator.evaluate(PLANS[:10], range(3))
    evaluator.evaluate(PLANS[5:20], range(3, 5))
    rows = evaluator.history().by_block()
    assert rows.blocks.tolist() == [0] * 10 + [1] * 15
    assert rows.counts.tolist() == [3] * 10 + [2] * 15


@pytest.mark.parametrize("releases_gil", [True, False])
def test_results_do_not_depend_on_the_workers(releases_gil):
    problem = bowl(
        simulator=Noisy(lambda plan: plan.sum(), batch_size=7, releases_gil=releases_gil)
    )
    with open_workers(problem.simulator, 2) as workers:
        shared = Evaluator(problem, 500, workers=workers).evaluate(PLANS)
    assert (shared == Evaluator(problem, 500).evaluate(PLANS)).all()


def fragile(plan):
    if plan[0] > 1:
        raise ZeroDivisionError("too far east")
    return np.inf if plan[0] < -1 else 1.0


def test_a_failure_spoils_only_its_own_plan_and_is_counted_once():
    evaluator = Evaluator(bowl(fragile), 500)
    for _ in range(2):
        means = evaluator.means(PLANS)
    failing = PLANS[:, 0] > 1
    assert (np.isinf(means[:, 0]) == (PLANS[:, 0] < -1)).all()
    assert (np.isnan(means[:, 0]) == failing).all()
    assert evaluator.failures == 3 * failing.sum()


def test_a_simulator_that_always_fails_stops_early_with_its_error():
    simulator = Noisy(lambda plan: tried.append(plan) or 1 / 0, batch_size=1)
    tried = []
    with pytest.raises(SimulatorError, match="ZeroDivisionError"):
        Evaluator(bowl(simulator=simulator), 500).evaluate(PLANS)
    assert len(tried) == 20


@pytest.mark.parametrize("tried", [2, 40], ids=["given up by hand", "stopped as hopeless"])
def test_a_mended_simulator_is_tried_again(tried):
    store = Store()
    if tried == 40:
        Evaluator(bowl(), 500, store=store).evaluate(PLANS[:1], 1)
    with suppress(SimulatorError):
        Evaluator(bowl(lambda plan: 1 / 0), 500, store=store).evaluate(PLANS[:tried])
    assert np.isfinite(Evaluator(bowl(), 500, store=store).evaluate(PLANS)).all()


def test_failures_that_a_run_went_on_from_are_replayed():
    store, mended = Store(), bowl()
    first = Evaluator(bowl(fragile), 500, store=store).evaluate(PLANS)
    again = Evaluator(mended, 500, store=store).evaluate(PLANS)
    assert np.array_equal(first, again, equal_nan=True)
    assert mended.simulator.calls == []


def test_a_first_plan_that_always_fails_does_not_end_the_search():
    evaluator = Evaluator(bowl(simulator=Noisy(fragile, batch_size=1)), 500)
    assert np.isnan(evaluator.evaluate([2, 0], 30)).all()
    assert np.isfinite(evaluator.evaluate([0, 0], 30)).all()


def test_a_simulator_that_calls_exit_has_only_failed():
    evaluator = Evaluator(bowl(lambda plan: sys.exit(4)), 500)
    evaluator.evaluate(PLANS[:1], 1)
    assert evaluator.first_error == "SystemExit: 4"


def wraps_an_interrupt(plan):
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt as interrupt:
        raise SystemError("returned a result with an exception set") from interrupt


def fills_the_disk(plan):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("function", "error"), [(wraps_an_interrupt, KeyboardInterrupt), (fills_the_disk, OSError)]
)
def test_what_is_no_fault_of_the_plan_stops_the_run_and_is_not_stored(function, error):
    evaluator = Evaluator(bowl(function), 500)
    with pytest.raises(error):
        evaluator.evaluate(PLANS[:1])
    assert evaluator.store.size() == (0, 0)
