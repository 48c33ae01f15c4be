"""What every method promises. A new line in `METHODS` is tested here with no more work."""

import json
import random
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from optimize import Constraint, Objective, ProblemError, Space, Variable
from optimize.methods import METHODS
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.solving import search
from surrogate import Settings, train
from tests.optimize.problems import CENTRE, bowl, bowl_height, limited_bowl, staffing, staffing_wait

BUDGET = 90
SEED = 5
FEWER_SOLVES = {"surrogate": {"weights": 5}}


def fenced_bowl():
    """A constraint cuts off both the bowl's centre and today's plan, and one variable is fixed."""
    variables = [Variable("x", -2, 2), Variable("y", -2, 2), Variable("fixed", 1, 1)]
    space = Space(variables, [Constraint("fence", {"x": 1, "y": -1}, high=-0.5)])
    return bowl(lambda plan: bowl_height(plan[:2]), space=space, baseline=np.ones(3))


def failing(function, fails):
    def simulate(plan):
        if fails(plan):
            raise RuntimeError("The simulator crashed.")
        return function(plan)

    return simulate


PROBLEMS = {
    "integer, two objectives": staffing,
    "real, one objective": bowl,
    "maximised, with no plan today": lambda: bowl(
        lambda plan: -bowl_height(plan),
        objectives=[Objective("depth", maximize=True)],
        baseline=None,
    ),
    "least squares": lambda: bowl(
        lambda plan: plan - CENTRE,
        objectives=[Objective("misfit", parts=["across", "up"], combine="squares")],
    ),
    "a limit": limited_bowl,
    "a constraint": fenced_bowl,
    "integer, failing": lambda: staffing(failing(staffing_wait, lambda plan: plan[2] in (3, 7))),
    "real, failing": lambda: bowl(failing(bowl_height, lambda plan: plan[0] > 1.2 or plan[1] < -1)),
    "least squares, failing": lambda: bowl(
        failing(lambda plan: plan - CENTRE, lambda plan: plan[0] > 1.2 or plan[1] < -1),
        objectives=[Objective("misfit", parts=["across", "up"], combine="squares")],
    ),
}

every_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(autouse=True)
def brief_training(monkeypatch):
    """No promise here rests on a well-trained network, and training would take most of the time."""

    def train_briefly(*arrays, settings=None, **others):
        return train(*arrays, settings=replace(settings or Settings(), max_epochs=1), **others)

    monkeypatch.setattr("optimize.methods.parts.learning.train", train_briefly)


class Run(NamedTuple):
    evaluator: Evaluator
    result: object
    refusal: str | None


def run(method, name, budget=BUDGET, store=None):
    evaluator = Evaluator(PROBLEMS[name](), budget, seed=SEED, store=store)
    try:
        return Run(evaluator, search(evaluator, method, FEWER_SOLVES.get(method, {})), None)
    except ProblemError as error:
        return Run(evaluator, None, str(error))


first_run = cache(run)


def handled(method):
    return [name for name in PROBLEMS if first_run(method, name).refusal is None]


@every_method
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_is_solved_within_the_rules_or_refused_before_anything_is_spent(method, name):
    evaluator, result, refusal = first_run(method, name)
    problem = evaluator.problem
    if refusal is not None:
        assert evaluator.used == 0
        assert len(refusal.split()) >= 8, "A refusal gives the cause and the remedy."
        return
    assert 0 < evaluator.used <= BUDGET
    assert len(set(problem.simulator.calls)) <= evaluator.used, "It went round the evaluator."
    assert len(result.plans)
    assert problem.space.feasible(result.plans).all()
    json.dumps(result.notes, allow_nan=False)


@every_method
def test_some_problem_is_handled_and_so_are_its_failures(method):
    names = handled(method)
    assert any(name.endswith("failing") for name in names)
    assert not all(name.endswith("failing") for name in names)


@every_method
def test_a_seed_repeats_exactly_and_a_replay_simulates_nothing(method):
    name = handled(method)[0]
    first = first_run(method, name)
    again = run(method, name, store=Store())
    replay = run(method, name, store=first.evaluator.store)
    for other in (again, replay):
        np.testing.assert_array_equal(other.result.plans, first.result.plans)
        assert other.evaluator.used == first.evaluator.used
    assert replay.evaluator.problem.simulator.calls == []


@every_method
@pytest.mark.parametrize("evaluations", [1, 2, 5])
def test_a_tiny_budget_still_gives_a_plan(method, evaluations):
    name = handled(method)[0]
    budget = evaluations * PROBLEMS[name]().replications
    evaluator, result, refusal = run(method, name, budget)
    assert refusal is None
    assert 0 < evaluator.used <= budget
    assert len(result.plans)


@every_method
def test_nothing_is_printed_and_global_random_state_is_left_alone(method, capsys):
    def states():
        numpy_state = np.random.get_state()  # noqa: NPY002
        return random.getstate(), numpy_state[1].tobytes(), numpy_state[2]

    name, before = handled(method)[0], states()
    run(method, name, BUDGET // 2)
    assert states() == before
    assert capsys.readouterr().out == ""
