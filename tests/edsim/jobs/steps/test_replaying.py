import pytest

import edsim

BEDS = {"beds": {"min": 0, "max": 5, "integer": True}}


class Ward:
    def __init__(self, demand):
        self.demand = demand

    def run(self, decision, seed):
        return 1e-12 * (abs(decision["beds"] - self.demand) + seed % 3)


def scenario(function):
    return edsim.function_scenario(function, BEDS, "gap", replications=1, budget=6)


def plan(function, out):
    return edsim.plan(scenario(function), out, method="random", validation=2, workers=1)


def test_a_model_with_other_data_is_refused_and_its_study_is_kept(tmp_path):
    plan(Ward(1).run, tmp_path)
    with pytest.raises(edsim.InputError, match=r"has changed.*With beds = 1 .* gap was"):
        plan(Ward(4).run, tmp_path)
    assert plan(Ward(1).run, tmp_path).front["beds"].tolist() == [1]


def test_a_comparison_is_refused_too(tmp_path):
    options = {"methods": ["random"], "repeats": 1, "checkpoints": 1, "workers": 1}
    edsim.compare(scenario(Ward(1).run), tmp_path, **options)
    with pytest.raises(edsim.InputError, match="has changed"):
        edsim.compare(scenario(Ward(4).run), tmp_path, **options)


def test_a_model_that_repeats_only_within_one_process_goes_on(tmp_path):
    def by_process(decision, seed):
        import os

        return os.getpid() + decision["beds"]

    assert plan(by_process, tmp_path).size == plan(by_process, tmp_path).size
