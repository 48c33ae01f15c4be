import numpy as np
import pytest

from experiments.papers.deng import causes, radiotherapy
from experiments.papers.deng.__main__ import PARTS, main
from experiments.papers.deng.problems import common_rosenbrock, pricing, white_goldstein_price
from optimize.running.evaluator import Evaluator


@pytest.mark.parametrize(
    ("case", "plan", "optimum"),
    [
        (white_goldstein_price(10), (0, -1), 3),
        (common_rosenbrock(), (0.4162, 0.1750), 0.4632),
        (pricing((50, 20), 0.014), (57.36, 20), 23.23),
    ],
)
def test_a_problem_has_the_optimum_of_the_thesis_and_its_simulator_agrees(case, plan, optimum):
    assert case.optimum == pytest.approx(optimum, rel=3e-4)
    assert case.error(np.array(plan)) < 1e-5
    values = Evaluator(case.problem, 1000).evaluate(plan, 1000)
    assert values.mean() == pytest.approx(case.optimum, abs=4 * values.std() / 1000**0.5)


def test_pricing_has_the_variance_asked_for_and_the_optimum_for_ten_goods():
    values = Evaluator(pricing((50, 20), 1.1).problem, 1000).evaluate((57.36, 20), 1000)
    assert values.var() == pytest.approx(1.1, rel=4 * (2 / 1000) ** 0.5)
    assert pricing(range(50, 30, -2), 1.1).optimum == pytest.approx(68.28, abs=0.01)


def test_without_noise_the_core_is_as_quick_as_powells_on_rosenbrocks_valley():
    table = causes.core(quick=True)
    assert (table["our_end"] < 1e-8).all()
    assert table["ours"].max() < 1.2 * table["powell"].max()


def test_a_shifted_fraction_costs_the_dose_that_misses_and_the_last_its_errors_too():
    stages, given, shift = radiotherapy.treatment(10), np.full((1, 11), 0.9), np.array([2])
    constant = radiotherapy.POLICIES["constant"]
    after, cost = stages.advance(0, given, constant, shift)
    assert after[0] == pytest.approx([1] * 9 + [0.9] * 2)
    assert cost == pytest.approx([0.2])
    assert stages.advance(9, given, constant, shift)[1] == pytest.approx([0.2 + 10 * 0.2])


def test_the_quick_form_runs_and_a_later_call_adds_a_method(tmp_path, capsys):
    common = ["--quick", "--out", str(tmp_path), "--methods"]
    main([*common, "noisy-direct"])
    first = capsys.readouterr().out
    assert all(f"{part}:" in first for part in PARTS[:-1])
    main(["ambulance", *common, "nelder-mead"])
    second = capsys.readouterr().out
    assert "noisy-direct" in second
    assert "nelder-mead" in second
