import numpy as np
import pytest

from experiments.papers.biolatti import FUNCTIONS, Benchmark, main


@pytest.mark.parametrize(
    ("name", "x", "least"), [("Rastrigin", 0, 0), ("Styblinski-Tang", -2.9035, -78.33)]
)
def test_a_function_has_its_known_optimum(name, x, least):
    benchmark = Benchmark(FUNCTIONS[name], np.array([[0.0, 1, 0], [0, 1, -5]]))
    assert benchmark.exact(np.array([x])).max() == pytest.approx(least, abs=0.01)
    assert benchmark.regret(np.array([x])) == pytest.approx(0, abs=1e-4)


def test_the_quick_form_runs(capsys):
    main(["--quick"])
    rows = capsys.readouterr().out
    assert all(f"| {name} | 50 |" in rows for name in FUNCTIONS)
