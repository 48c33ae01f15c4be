import numpy as np
import pandas as pd
import pytest

from experiments.chapter5.__main__ import FRONT_FILES, main
from experiments.chapter5.claims import Claim, dominated, hours, over_seeds, reaches, spreads
from experiments.chapter5.fronts import COSTS, published_fronts
from experiments.chapter5.protocol import ANN, DFLINT, VARIANTS, Approach, random_vectors
from optimize.problem.space import Constraint, Space, Variable


@pytest.mark.slow
def test_the_quick_form_writes_every_table_and_the_figure_and_resumes(tmp_path, capsys):
    main(["--quick", "--out", str(tmp_path), "--workers", "1"])
    text = (tmp_path / "results.md").read_text(encoding="utf-8")
    assert all(f"## Table 5.{number}" in text for number in (3, 4, 5, 6))
    assert "| test MAE | 4.67 |" in text
    assert text.count("| activation | relu | relu |") == 2
    sizes = {name: len(pd.read_csv(tmp_path / file)) for name, file in FRONT_FILES.items()}
    for name, title in VARIANTS.items():
        first_claim = text.split(f"### {title}")[1].splitlines()[4]
        assert f"| 6 / 11 | {sizes[DFLINT]} / {sizes[name]} |" in first_claim
    assert (tmp_path / "figure_5_2.png").read_bytes().startswith(b"\x89PNG")

    # A second seed is added to the first, which is not run again.
    first = pd.read_csv(tmp_path / "ann_front.csv")
    capsys.readouterr()
    main(["--quick", "--out", str(tmp_path), "--workers", "1", "--seeds", "2"])
    printed, both = capsys.readouterr().out, pd.read_csv(tmp_path / "ann_front.csv")
    assert "Seed 0:" not in printed
    assert " of 2 |" in printed
    assert set(both["seed"]) == {0, 1}
    pd.testing.assert_frame_equal(both[both["seed"] == 0], first)


@pytest.mark.parametrize(
    ("leads", "margin", "verdict"),
    [
        ((3, 4, 5), 2.484, "holds"),  # Student's 4.303, over the root of 3
        ((1, 2, 3), 2.484, "within the noise"),
        ((-3, -4, -5), 2.484, "does not hold"),
        ((3,), 9, "within the noise"),
    ],
)
def test_a_verdict_over_seeds_allows_for_their_spread(leads, margin, verdict):
    (claim,) = over_seeds([[Claim("", "", None, (10, 10 - lead), False, 9)] for lead in leads])
    assert (claim.lead, claim.noise) == pytest.approx((np.mean(leads), margin), abs=1e-3)
    assert claim.verdict == verdict


@pytest.mark.parametrize(
    ("here", "higher", "verdict"),
    [
        ((6, 11), True, "holds"),
        ((6, 11), False, "does not hold"),
        ((6, 6), True, "does not hold"),
        ((6, 6.5), True, "within the noise"),
    ],
)
def test_a_verdict_follows_from_the_figures(here, higher, verdict):
    assert Claim("", "", None, here, higher, noise=1).verdict == verdict


def test_the_published_fronts_dominate_each_other_as_their_tables_show():
    # DFLINT's E and F fall to the ANN's I and M; the ANN's B, C and D fall to DFLINT's A.
    assert dominated(*(published_fronts()[name][COSTS].to_numpy() for name in (DFLINT, ANN))) == (
        2,
        3,
    )


def test_an_even_front_has_the_better_spread():
    even, bunched = (np.array([[4 - h, h] for h in own]) for own in ([0, 2, 4], [0, 1, 4]))
    assert spreads(even, bunched) == pytest.approx((0, 0.5))
    assert reaches(even, bunched) == pytest.approx((0.4, 0.4))


def test_random_vectors_are_uniform_over_the_plans_that_meet_the_constraints():
    hours = [Variable(name, 7, 9, integer=True) for name in ("opens", "closes")]
    space = Space(hours, [Constraint("order", {"closes": 1, "opens": -1}, low=0)])
    drawn = random_vectors(space, 6000, np.random.default_rng(0))
    plans, counts = np.unique(drawn, axis=0, return_counts=True)
    assert plans.tolist() == [[7, 7], [7, 8], [7, 9], [8, 8], [8, 9], [9, 9]]
    assert counts == pytest.approx(1000, abs=4 * np.sqrt(1000 * 5 / 6))


def test_no_number_of_processors_shortens_a_chain():
    chained = Approach([], 165, [15] * 11, 0, 0, {})
    assert [hours(chained, processors) for processors in (1, 2, 11, 100)] == [11, 6, 1, 1]
