from dataclasses import replace

import numpy as np
import pytest

import edsim
from experiments.trials.adaptive_lead import LARGE, SMALL, report, rome_variant
from optimize.entrants import EntrantRun
from optimize.judging.scoring import score
from optimize.running.evaluator import Evaluator
from tests.optimize.problems import staffing


def test_the_variant_overloads_no_unit():
    (today,) = edsim.simulate(rome_variant(), replications=10, workers=1).plans
    assert max(unit["load"]["mean"] for unit in today.measures["units"].values()) < 0.8


@pytest.mark.parametrize(("large", "verdict"), [(0.9, "met"), (0.91, "missed")])
def test_the_verdicts_follow_from_the_medians(large, verdict):
    plans = np.ones((1, 3))
    entries = [("adaptive", SMALL), ("nsga2", SMALL), ("nsga2", LARGE)]
    runs = [
        EntrantRun(name, seed, budget, 0, 0, 0, plans)
        for name, budget in entries
        for seed in (0, 1)
    ]
    scores = score(Evaluator(staffing(), 2), [plans] * 6, 2)
    text = report(runs, replace(scores, values=np.repeat([0.898, 0.8, large], 2)))
    assert "of `nsga2` at 15,000: target met" in text
    assert f"of `nsga2` at 300,000: target {verdict}" in text
