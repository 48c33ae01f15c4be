import json
import re
from html import unescape
from itertools import product
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest

import edsim
from edsim.cli.results import show_simulation, show_study
from edsim.findings import Estimate, EstimateOverFits, UnderFit
from edsim.loading import parse_scenario
from edsim.report.choices import Choices
from edsim.report.study.tradeoff import chart
from tests.edsim.report.conftest import Maker, briefed, render
from tests.edsim.scenario.test_fits import CLINIC, DOUBLE, LIGHT, VISIT

DOUBTS = """
[doubts]
caveats = ["Waits are <assumed>."]
data_wanted = ["Doctor times."]
"""
NO_QUEUE = f'[fits.delay]\nlabel = "All delay"\n{VISIT} = 0\n'


def planned(folder, tables, today=2):
    text = CLINIC.replace("rooms = 2", f"rooms = {today}")
    text = text.replace(', hours = { measure = "room_hours" }', "")
    scenario = parse_scenario(text + tables)
    return edsim.plan(scenario, out=folder, method="random", budget=36, workers=1)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return planned(tmp_path_factory.mktemp("study"), DOUBTS + LIGHT + DOUBLE)


def test_the_headline_quotes_the_range_and_then_the_caveats_and_the_data_wanted(study):
    answer, opening, *rest = edsim.open_study(study.folder).headline
    assert opening == "Waits are <assumed>."
    assert "95% interval" not in answer
    assert any(text.endswith("Doctor times.") for text in rest)
    row = pd.read_csv(study.folder / "front.csv").iloc[0]
    ends = [-row["wait_change_fits_high"], -row["wait_change_fits_low"]]
    quoted = re.search(r"over all fits: ([\d.]+) to ([\d.]+)", answer).groups()
    assert [*map(float, quoted)] == pytest.approx(ends, abs=0.5)
    page = (study.folder / "report.html").read_text()
    assert page.index("Waits are &lt;assumed&gt;.") < page.index('<figure id="picture">')


def test_a_gain_that_one_fit_denies_is_not_promised(tmp_path):
    assert planned(tmp_path, NO_QUEUE).briefing.recommendation.headline == "Keep today's plan"


def test_an_illustration_does_not_say_to_keep_todays_plan(tmp_path):
    study = planned(tmp_path, DOUBTS, today=4)
    assert "Keep today" in render(study.scenario, study.findings)
    page = render(study.scenario.changed({"doubts.illustrative": True}), study.findings)
    assert "Keep today" not in page
    assert "do not plan on them" in page


def test_an_illustration_quotes_no_interval(tmp_path):
    answer = planned(tmp_path, DOUBTS + "illustrative = true").headline[0]
    assert "For illustration only. Plan 1" in answer
    assert "interval" not in answer


def test_caveats_reach_the_terminal_json_notebooks_and_workbooks(study, capsys, tmp_path):
    simulation = edsim.simulate(study.scenario, {"main_rooms": 3}, workers=1)
    show_simulation(simulation)
    show_study(study, as_json=False)
    assert capsys.readouterr().out.count("Waits are <assumed>.") == 2
    summary = json.loads((study.folder / "summary.json").read_text())
    assert summary["doubts"] == simulation.to_dict()["doubts"]
    assert summary["doubts"]["caveats"] == ["Waits are <assumed>."]
    for result in (study, simulation):
        notes = pd.read_excel(edsim.export(result, tmp_path / "o.xlsx"), "Notes", engine="openpyxl")
        assert "Waits are <assumed>." in list(notes["text"][:4])  # which is what a notebook shows


@pytest.mark.parametrize("job", ["compare", "advise"])
def test_a_comparison_and_advice_stand_between_the_doubts(study, cli, tmp_path, job):
    (file := tmp_path / "ours.toml").write_text(study.scenario.text)
    given = {
        "methods": "random",
        "budget": 24,
        "repeats": 1,
        "checkpoints": 1,
        "out": tmp_path / "c",
    }
    given = (given if job == "compare" else {"replications": 20}) | {"workers": 1}
    result = getattr(edsim, job)(file, **given)
    opening, *_, untried, wanted = result.headline
    assert opening == "Waits are <assumed>."
    assert "for the scenario as written" in untried
    assert wanted == "Data that would narrow the doubt: Doctor times."
    command = [job, file, *(f"--{flag}={value}" for flag, value in given.items())]
    pages = [cli(*command).out, unescape(result._repr_html_())]
    if job == "compare":
        pages.append(unescape((result.folder / "report.html").read_text().split("<pre>")[0]))
    for page, said in product(pages, (opening, untried, wanted)):
        assert page.count(said) == 1
    assert json.loads(cli(*command, "--json").out)["doubts"] == study.summary["doubts"]


def doubtful_front():
    """Each plan has its hours, its change in wait, and the most that another fit makes of it."""
    maker, front = Maker({"fits.slow.times.classes.green.steps.triage.minutes": 2}), []
    for hours, mean, worst in ((30, 20, 3000), (40, -1, 9), (50, -5, 4), (60, -10, -2)):
        plan = maker.open_for(hours, wait=(mean, 2))
        change = EstimateOverFits(
            **plan.changes["wait"].model_dump(), fits_low=mean - 2, fits_high=worst
        )
        other = maker.plan(wait=(worst - 1, 1))
        fits = {
            name: UnderFit(results=each.objectives, changes=each.changes)
            for name, each in (("written", plan), ("slow", other))
        }
        changes = plan.changes | {"wait": change}
        front.append(plan.model_copy(update={"changes": changes, "fits": fits}))
    return maker, maker.findings(front)


def test_only_a_gain_under_every_fit_leads():
    maker, findings = doubtful_front()
    assert briefed(maker.scenario, findings).recommendation.name == "Plan 4"
    lead = briefed(maker.scenario, maker.findings(findings.front[2:3])).recommendation
    assert "no sure difference" in lead.text
    assert "clear under 1 of the 2 fits. Under 'slow' it could be 4.0 minutes longer" in lead.text


def test_an_exported_picture_quotes_the_range_over_the_fits(study, tmp_path):
    simulation = edsim.simulate(study.scenario, {"main_rooms": 3}, workers=1)
    for result in (study, simulation):
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            svg = ElementTree.parse(edsim.export(result, tmp_path / "o.svg")).getroot()
        text = " ".join(" ".join(svg.itertext()).split())
        assert all(part in text for part in (study.scenario.name, "over all fits: ", "<assumed>"))


def test_one_long_range_does_not_flatten_the_chart():
    maker, findings = doubtful_front()
    drawn = chart(Choices(maker.problem, findings))
    assert 720 < drawn.y.high < 760
    assert drawn.cuts_bars


def test_there_is_no_chart_of_plans_that_have_no_figure_to_draw():
    maker = Maker()
    plan = maker.open_for(40)
    unmeasured = plan.objectives | {"wait": Estimate(mean=None, low=None, high=None)}
    findings = maker.findings([plan.model_copy(update={"objectives": unmeasured})], today=None)
    assert chart(Choices(maker.problem, findings)) is None
