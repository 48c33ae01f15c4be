import pytest

import edsim

PROBLEM = """
system = "external"
[simulator]
function = "model.py:simulate"
[run]
replications = 1
budget = 15
[variables]
level = { min = 0, max = 20, today = 10 }
%s
"""
MODEL = """
def simulate(decision, seed):
    level, rate = decision["level"], decision.get("rate", 1)
    total = (level - 3) ** 2 + rate * level + 3 / rate - 2 * (3 * level) ** 0.5
    return {"a": level - 1, "b": level - 2, "c": level - 12, "total": total}
"""
FIT = '[objectives]\nmisfit = { parts = ["a", "b", "c"]%s }'
KNOWN = """
rate = { min = 1e-3, max = 1e3, log = true, today = 100 }
[objectives.total]
known = "rate * level + 3 / rate - 2 * sqrt(3 * level)"
unsimulated = ["rate"]
"""


def written(folder, rest):
    (folder / "model.py").write_text(MODEL)
    (folder / "problem.toml").write_text(PROBLEM % rest)
    return folder / "problem.toml"


@pytest.mark.parametrize(
    ("rest", "best"),
    [
        (FIT % "", {"level": 5, "misfit": 74}),  # the mean
        (FIT % ', combine = "absolute"', {"level": 2, "misfit": 11}),  # the median
        (KNOWN, {"level": 3, "rate": 1, "total": 0}),
    ],
)
def test_a_problem_file_tells_pounders_its_structure(tmp_path, rest, best):
    study = edsim.plan(written(tmp_path, rest), tmp_path / "out", method="pounders", workers=1)
    assert study.front.iloc[0][list(best)].to_dict() == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (FIT % ', output = "a"', "parts: These stand in"),
        (FIT % ', known = "level"', "misfit: .* Remove one"),
        ('[objectives]\ntotal = { combine = "absolute" }', "nothing to combine"),
        (KNOWN.replace("3 / rate", "3 / rat"), "Did you mean 'rate'"),
        (KNOWN.replace('["rate"]', '["rat"]'), "Did you mean 'rate'"),
        (FIT % "" + '\n[variants.new]\n"simulator.version" = 2', "can have none"),
    ],
)
def test_a_structure_that_makes_no_sense_is_refused(tmp_path, rest, message):
    with pytest.raises(edsim.InputError, match=message):
        edsim.load_scenario(written(tmp_path, rest))
