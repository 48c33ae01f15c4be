"""Whole studies with variants, on a centre so small that every plan can be tried."""

from itertools import product

import pytest

import edsim
from edsim.jobs.steps import robustness as protection

SMALL = {
    "run.days": 5,
    "run.replications": 4,
    "units.doctor.rooms": 4,
    "units.tests.rooms": 3,
    "decisions": {
        "doctor": {"rooms": {"min": 3, "max": 6}},
        "tests": {"rooms": {"min": 2, "max": 5}},
    },
    "constraints": [],
    "objectives.hours": {"measure": "rooms"},
    "variants": {"slow": {"label": "<b>Slow</b>", "classes.urgent.steps.test.minutes.mean": 70}},
}
RUN = {"method": "random", "budget": 64, "validation": 10, "workers": 1}


@pytest.fixture(scope="module")
def small():
    return edsim.load_scenario("winter").changed(SMALL)


@pytest.fixture(scope="module")
def study(small, tmp_path_factory):
    return edsim.plan(small, tmp_path_factory.mktemp("study"), **RUN)


def test_the_price_is_the_gap_to_the_best_normal_plan_of_all_at_that_cost(small, study):
    priced = zip(study.findings.front, study.findings.protection, strict=True)
    plan, price = next((p, price) for p, price in priced if p.objectives["hours"].mean == 7)
    plans = [
        {"doctor_rooms": doctor, "tests_rooms": tests}
        for doctor, tests in product(range(3, 7), range(2, 6))
        if doctor + tests <= 7
    ]
    table = edsim.simulate(small, plans, replications=10, workers=1).table
    normal, robust = table.stay_normal.idxmin(), table.stay.idxmin()
    assert (price.rival, plan.decision) == (plans[normal], plans[robust])
    gap = table.stay_normal[robust] - table.stay_normal[normal]
    assert price.changes["stay_normal"].mean == pytest.approx(gap)
    assert price.changes["stay"].high < 0 < price.changes["stay_normal"].low


def test_the_report_says_what_its_figures_are_for_and_what_protection_costs(study):
    opening, page = " ".join(study.headline), (study.folder / "report.html").read_text("utf-8")
    assert "mean stay in the worst variant" in opening
    assert "Against the best plan found for a normal month" in opening
    assert "What the protection costs" in page
    assert "&lt;b&gt;Slow" in page
    assert "<b>Slow" not in page
    worst = study.front[["stay_normal", "stay_slow"]].max(axis=1)
    assert study.front.stay.tolist() == pytest.approx(worst.tolist())


def test_a_second_call_repeats_the_findings_without_searching_again(small, study, monkeypatch):
    monkeypatch.delattr(protection, "search")
    assert edsim.plan(small, study.folder, **RUN).findings.protection == study.findings.protection


def test_a_limit_holds_in_every_variant_and_is_paid_for_in_rooms(small, tmp_path):
    limited = small.changed(
        {"objectives.stay": None, "limits.stay": {"measure": "stay_mean", "at_most": 70}}
    )
    findings = edsim.plan(limited, tmp_path, **RUN).findings
    assert findings.front[0].limits["stay_slow"].mean <= 70
    assert findings.protection[0].changes["hours"].mean > 0
    assert findings.protection[0].changes["stay_slow"].high < 0


@pytest.mark.usefixtures("brief_training")
def test_a_stored_surrogate_answers_for_the_variants_too(small, tmp_path, cli):
    wide = small.changed({"units.triage.rooms": 2, "decisions.triage.rooms": {"min": 1, "max": 3}})
    edsim.sample(wide, 40, tmp_path, replications=1, workers=1)
    assert cli("train", tmp_path).code == 0
    study = edsim.optimize(tmp_path, ["hours <= 10"], validation=4, workers=1)
    assert len(study.findings.protection) == len(study.front) > 1
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Predicted against simulated mean stay in &#39;&lt;b&gt;Slow" in page
    assert "Effect on mean stay in &#39;&lt;b&gt;Slow" in page
