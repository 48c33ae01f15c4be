"""A network that learns each period, on a made-up day whose right answers are known."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from optimize import Objective, Problem, Space, Variable
from optimize.methods.adaptive.period_learning import learnt_cycle, retrain_by_period
from optimize.problem.definition import Periods
from optimize.running.samples import Samples
from surrogate import Surrogate, SurrogateError, train
from surrogate.features.cycle import Cycle, Ratio

HOURS, SHIFTS = 24, 6
DEMAND = 10 + 5 * np.sin(2 * np.pi * np.arange(HOURS) / HOURS)
COVER = np.repeat(np.eye(SHIFTS), HOURS // SHIFTS, axis=1)
SPACE = Space([Variable(f"shift_{n}", 2, 6, integer=True) for n in range(SHIFTS)])
FRESH = np.random.default_rng(9).integers(2, 7, (50, SHIFTS)).astype(float)


def late(plans, demand=DEMAND):
    """By hour: more with demand, and fewer with the staff of this hour and the last."""
    staff = plans @ COVER
    return demand**2 / (staff + np.roll(staff, 1, axis=1)) / 10


def truth(plans, demand=DEMAND):
    return late(plans, demand).sum(axis=1) / demand.sum()


def problem_for(demand):
    cycle = Cycle(
        constants=np.vstack([np.zeros(HOURS), demand]),
        coefficients=np.stack([COVER, 0 * COVER], axis=1),
        gates=np.full((2, HOURS), -1),
        windows=None,
        before=2,
        after=1,
        spans=(),
        context=np.empty((HOURS, 0)),
        exposure=demand,
        sums=["late", "arrivals"],
        ratios=[[Ratio(1.0, 0, 1)]],
    )
    return Problem(SPACE, None, [Objective("late")], periods=Periods(None, None, cycle))


def samples(count, demand=DEMAND, seed=0):
    """Each seed adds the same to its five plans, and more than the plans differ by."""
    rng = np.random.default_rng(seed)
    plans, seeds = rng.integers(2, 7, (count, SHIFTS)).astype(float), np.arange(count) // 5
    sums = late(plans, demand) + rng.normal(0, 0.3, (count, HOURS))[seeds]
    sums = np.stack([sums, np.tile(demand, (count, 1))], axis=2)
    values = np.c_[sums[..., 0].sum(axis=1) / demand.sum(), sums.reshape(count, -1)]
    return Samples(plans, np.arange(count), seeds, values.astype(np.float32))


@pytest.fixture(scope="module")
def model():
    return retrain_by_period(problem_for(DEMAND), samples(40), None, 0.1, 0)


def test_forty_runs_teach_it_the_differences_between_plans(model):
    errors = model.predict_members(FRESH)[0, :, 0] - truth(FRESH)
    assert errors.std() < 0.1 * truth(FRESH).std()


def test_a_sum_that_no_plan_changes_is_the_same_for_all(model):
    arrivals = model._ensemble.sums(torch.from_numpy(FRESH))[0, :, :, 1]
    assert arrivals.numpy() == pytest.approx(np.tile(DEMAND, (len(FRESH), 1)), rel=1e-5)


def test_its_gradient_and_its_module_agree_with_its_predictions(model):
    plan, steps = np.full(SHIFTS, 3.5), 1e-5 * np.eye(SHIFTS)
    differences = (model.predict(plan + steps) - model.predict(plan - steps))[:, 0] / 2e-5
    assert model.gradient(plan)[0] == pytest.approx(differences, rel=1e-5)
    values = model.module(torch.from_numpy(FRESH))
    assert values.dtype == torch.float64
    assert values.detach().numpy() == pytest.approx(model.predict_members(FRESH)[0])


def test_it_is_saved_whole(model, tmp_path):
    model.save(tmp_path)
    loaded = Surrogate.load(tmp_path)
    assert (loaded.predict_members(FRESH) == model.predict_members(FRESH)).all()
    assert learnt_cycle(loaded).fits(learnt_cycle(model))
    assert loaded.errors == model.errors


def test_a_description_that_does_not_fit_the_weights_is_refused(model, tmp_path):
    model.save(tmp_path)
    path = tmp_path / "model.json"
    path.write_text(path.read_text().replace('"before": 2', '"before": 3'))
    with pytest.raises(SurrogateError, match="damaged"):
        Surrogate.load(tmp_path)


def test_ten_runs_move_it_to_more_demand(model):
    more = 1.2 * DEMAND
    moved = retrain_by_period(problem_for(more), samples(10, more, 1), model, 0.1, 0)
    before, after = (m.predict_members(FRESH)[0, :, 0] - truth(FRESH, more) for m in (model, moved))
    assert np.abs(after).mean() < 0.4 * np.abs(before).mean()
    assert moved.steps > model.steps


def test_training_can_go_on_from_it_with_totals_alone(model):
    further = train(FRESH, truth(FRESH), start=model)
    assert further.errors["late"].test_mae < 0.3 * truth(FRESH).std()
    assert learnt_cycle(further) is None


def test_a_problem_with_another_simulator_has_no_periods():
    problem = problem_for(DEMAND)
    assert replace(problem, replications=3).periods is problem.periods
    assert replace(problem, simulator=print).periods is None
