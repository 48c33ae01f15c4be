"""The page's main paths, in headless Chromium."""

import io
import os
import sys
import urllib.error
import urllib.request
from pathlib import Path

import docx
import openpyxl
import psutil
import pytest

import edsim
from edsim.app.uploads import example
from experiments.upkeep.planner import FOLDER, Planner, serving

MARKUP = "**a** <b>b</b> ![](/c.png) :cat: $d$ [e](/e) www.a.test"
LOG = example("example_visits.csv").content
A_RECORD = b"SIM002029"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """With a user's own settings for Streamlit, which must not prevail."""
    folder = tmp_path_factory.mktemp("page")
    (folder / ".streamlit").mkdir()
    (folder / ".streamlit/config.toml").write_text('[server]\naddress = "127.0.0.2"\n')
    return folder


@pytest.fixture(scope="module")
def address(home):
    settings = os.environ | {"PYTHONPATH": str(Path(edsim.__file__).parents[1])}
    with serving([sys.executable, "-m", "edsim"], home, settings) as address:
        yield address


@pytest.fixture(scope="module")
def context(browser):
    return browser.new_context(viewport={"width": 1366, "height": 900})


@pytest.fixture
def new_tab(context, address):
    """Each test also shows that the page asked nothing of another host."""
    planners = []

    def opened():
        planners.append(Planner(context.new_page(), address))
        return planners[-1]

    yield opened
    for planner in planners:
        planner.tab.close()
        assert planner.elsewhere == []


def files_with(text, folder):
    return [p.name for p in folder.rglob("*") if p.is_file() and text in p.read_bytes()]


def test_it_listens_on_loopback_and_answers_only_its_own_name(address):
    port = int(address.rpartition(":")[2])
    sockets = [each for each in psutil.net_connections() if each.status == psutil.CONN_LISTEN]
    assert {c.laddr.ip for c in sockets if c.laddr.port == port} == {"127.0.0.1"}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(address) as answer:
        assert answer.headers["Content-Security-Policy"].startswith("default-src 'self'")
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(urllib.request.Request(address, headers={"Host": "other.invalid"}))


def test_from_an_example_to_a_board_paper(new_tab, home):
    planner = new_tab()
    planner.open_example("Rome")
    planner.go("Try a change")
    planner.keep_a_shift(MARKUP)
    planner.type("Extra staff", "2")
    planner.see("This result is out of date")

    planner.go("Compare options")
    planner.see(f"'{MARKUP}' adds 1 room")
    planner.press("Compare the options")
    planner.see("The work goes on")
    planner.tab.reload()
    paper = docx.Document(io.BytesIO(planner.download("Board paper")))
    assert "adds 1 room" in " ".join(paragraph.text for paragraph in paper.paragraphs)
    assert not planner.tab.locator('.ed b, img[src$="c.png"], a[href$="/e"]').count()
    assert not planner.tab.get_by_text("out of date").count()

    planner.go("Today's staff")
    planner.type("Resuscitation area", "3")
    planner.press("Save and go on")
    planner.see("This model was not fitted here")
    planner.go("Take it away")
    planner.see("This result is out of date")
    saved = home / FOLDER / planner.project / "scenario.toml"
    assert planner.download("Scenario") == saved.read_bytes()
    assert edsim.load_scenario(saved).system.table["units"]["RA"]["rooms"] == 3

    planner.go("Find the best plan")
    planner.press("Find the best plan")
    planner.press("Cancel")
    planner.see("The run was cancelled")
    assert not list(saved.parent.glob("results/best-*"))


def test_a_log_is_confirmed_and_kept_only_if_asked(new_tab, home):
    planner = new_tab()
    planner.tab.get_by_label("The name of your").fill(MARKUP)
    planner.tab.keyboard.press("Enter")
    planner.see("Upload the log")
    planner.see(MARKUP)
    planner.upload("notes.csv", b"%PDF-1.7")
    planner.see("a PDF document")

    planner.upload("visits.csv", LOG)
    planner.see("3,945 visits over 91 days")
    planner.choose("Time of departure", "(none)")
    planner.until(lambda: files_with(b'"departure": ""', home))
    planner.tab.reload()
    planner.see("3,945 visits over 91 days")
    assert planner.tab.get_by_role("combobox", name="Time of departure").input_value() == "(none)"
    assert files_with(A_RECORD, home) == []
    planner.see("Keep a copy of this log").click()
    planner.until(lambda: files_with(A_RECORD, home) == ["visits.csv"])
    planner.see("Keep a copy of this log").click()
    planner.until(lambda: not list(home.rglob("visits.csv")))

    planner.press("These are right")
    planner.see("Fill the grid from a spreadsheet").click()
    planner.upload("rota.csv", b"Shift,Hours,Doctors\nDay,8-20,2\nDay,8-20,2\nNight,20-8,1\n")
    planner.choose("Your answer", "add")
    planner.see("420 doctor-hours a week")
    planner.type("Currency", "12 pounds")
    planner.press("Save and go on")
    planner.see('Write a code such as "GBP"')
    planner.type("Currency", "GBP")
    planner.press("Save and go on")
    planner.see("Fit the model")
    rota = (home / FOLDER / planner.project / "tables/shifts.csv").read_text("utf-8-sig")
    assert "Day,08:00,20:00,4,4,4,4,4,4,4," in rota


def test_the_grid_works_by_keyboard_and_two_tabs_do_not_clash(new_tab, home):
    first, second = new_tab(), new_tab()
    first.open_example("invented hospital")
    second.tab.goto(first.tab.url)
    second.see("Save and go on")
    for planner, people in (first, "3"), (second, "1"):
        planner.tab.locator("canvas").first.focus()
        for key in ["ArrowRight"] * 4 + ["Enter"]:
            planner.tab.keyboard.press(key, delay=80)
        planner.tab.locator(".gdg-input, #portal input").first.fill(people)
        planner.tab.keyboard.press("Enter")
        planner.settle()

    def on_mondays():
        scenario = edsim.load_scenario(home / FOLDER / first.project / "scenario.toml")
        return scenario.spec.units["consultants"].shifts["early"].by_day("count")[0]

    first.press("Save and go on")
    first.see("This model was not fitted here")
    second.press("Save and go on")
    second.see("Another tab has changed today's staff")
    assert on_mondays() == 3
    second.press("Save and go on")
    second.see("This model was not fitted here")
    assert on_mondays() == 1


def test_a_scenario_is_refused_or_shown_as_text(new_tab):
    planner = new_tab()
    planner.see("I have a scenario file").click()
    planner.upload("own.toml", b'system = "external"\nsimulator.command = "touch ran"\n')
    planner.press("Open the scenario")
    planner.see("names code to run")

    planner.tab.reload()
    planner.see("I have a scenario file").click()
    scenario = edsim.load_scenario("rome").changed({"units.RA.label": MARKUP})
    planner.upload("ours.toml", scenario.text.encode())
    planner.press("Open the scenario")
    label = planner.see("**a** <b>b</b>")
    assert label.inner_text().replace("\N{WORD JOINER}", "") == MARKUP
    assert not label.locator("*").count()


@pytest.mark.slow
def test_from_a_log_to_a_rota_and_a_later_check(new_tab, home):
    planner = new_tab()
    for button in "Start from my records", "simulated log", "These are right", "Save and go on":
        planner.press(button)
    planner.press("Fit the model")
    planner.see("What the log could not settle")

    planner.go("Find the best plan")
    planner.press("Find the best rota")
    sheet = openpyxl.load_workbook(io.BytesIO(planner.download("Rota (Excel)")))["Rota"]
    assert {"shift", "from", "to", "Mon"} <= {cell.value for cell in sheet[1]}
    assert sheet.max_row > 2

    planner.go("Check it later")
    planner.press("the next simulated quarter")
    planner.press("Check the model")
    planner.see("17% more")
    planner.press("Refit the model")
    planner.see("Kept from")
    planner.go("Find the best plan")
    planner.see("This result is out of date")
    assert files_with(b"SIM0", home) == []


@pytest.mark.slow
def test_the_best_bases_are_drawn_on_a_map(new_tab):
    planner = new_tab()
    planner.open_example("invented island")
    planner.go("Find the best plan")
    planner.press("Find the best plan")
    planner.see("Board paper")
    assert "ambulance" in planner.tab.locator(".ed h2").inner_text()
    assert planner.tab.locator("img[alt*='at a glance']").evaluate("image => image.naturalWidth")
