"""The notebooks run as they are stored, with less effort, in the folder of a user's copies."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from openpyxl import load_workbook

import edsim
from edsim.jobs.notebooks import copy_notebooks
from tests.marks import slow
from tests.optimize.watching import eventually

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "experiments" / "notebooks").glob("*.ipynb"))
LESS_EFFORT = "EFFORT, MONTHS, RUNS = 600, 40, 40"

# A cell that is added to a notebook, by its number, to check that it has told the truth.
CHECKS = {
    "1": """
        before = trial.result.table.loc[0]
        sliders["sun"].value = (9, 9)
        after = trial.result.table.loc[0]
        assert (before["hours"], after["hours"]) == (77, 72)
        assert before["wait_change_high"] < 0 == after["wait_change"]
    """,
    "2": """
        days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
        week = [(ruled[f"miu_open_{d}"].item(), ruled[f"miu_close_{d}"].item()) for d in days]
        hours = [closes - opens for opens, closes in week]
        assert len(set(week[:5])) == 1 and sum(hours) <= HOURS and not {1, 2, 3} & set(hours)
    """,
    "3": """
        today, busier, _, overloaded, faster = means["green"]
        assert faster < today < busier < overloaded and len(sound) == 4
    """,
    "4": "assert calibration.rows_used > 3000 and len(study.front) > 1",
    "5": """
        assert len(places.table) == 7 and (places.table["response_change"] < 0).all()
        assert study.front["response_change_high"].max() < 0
        lost = [float(text.split()[0]) for text in handovers["hours lost"]]
        assert lost[1] < lost[2] < lost[0] < lost[3] and sum(roster.values()) <= 16
    """,
    "6": "assert chosen.table['cost'].item() <= BUDGET",
    "7": """
        assert (gains["at least"] > 0).all()
        assert waits.loc["10 more beds", "ward"] < waits.loc["Today", "ward"] / 4
        assert waits.loc["All staff, no more beds", "ward"] > 0.9 * waits.loc["Today", "ward"]
    """,
    "8": """
        first, second = (day[day["event"] == "arrival"]["time"].max() for day in days.values())
        assert first == second and len(play("The proposed rota").frames) > 24 * 60 / EVERY
        for day in days.values():
            shown = day.query("event_type in ('queue', 'resource_use')")["event"]
            assert set(shown) - set(places["event"]) <= {"xray", "cubicles", "resus_bays"}
    """,
}


def with_less_effort(path):
    book = nbformat.read(path, as_version=4)
    (parameters,) = [cell for cell in book.cells if "parameters" in cell.metadata.get("tags", [])]
    parameters.source += f"\n{LESS_EFFORT}"
    return book


def executed(path):
    book = with_less_effort(path)
    book.cells.append(nbformat.v4.new_code_cell(CHECKS.get(path.name.partition("-")[0], "")))
    NotebookClient(book, timeout=900, resources={"metadata": {"path": path.parent}}).execute()
    return book


def outputs_of(book):
    """A slider's results and errors go to its widget, and not to its cell."""
    widgets = book.metadata.get("widgets", {}).get("application/vnd.jupyter.widget-state+json", {})
    holders = [*book.cells, *(widget["state"] for widget in widgets.get("state", {}).values())]
    return [output for holder in holders for output in holder.get("outputs", [])]


def test_each_check_has_its_notebook():
    assert set(CHECKS) <= {path.name.partition("-")[0] for path in NOTEBOOKS}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_bare_and_uses_only_the_public_api(path):
    book = nbformat.read(path, as_version=4)
    code = "\n".join(cell.source for cell in book.cells if cell.cell_type == "code")
    assert not outputs_of(book)
    assert set(re.findall(r"\bedsim\.(\w+)", code)) <= set(edsim.__all__)
    assert not re.search(r"\._|from edsim|import (optimize|surrogate)|[\"']/", code)


@pytest.mark.parametrize("path", [NOTEBOOKS[0], *slow(*NOTEBOOKS[1:])], ids=lambda path: path.stem)
def test_a_notebook_runs_shows_pictures_and_writes_only_results(path, tmp_path):
    if "vidigi" in path.read_text(encoding="utf-8") and not find_spec("vidigi"):
        pytest.skip("It needs the extra `animation`")
    copy_notebooks(tmp_path)
    before = set(tmp_path.iterdir())
    outputs = outputs_of(executed(tmp_path / path.name))
    # Jupyter turns an error in a result's display into a traceback, and goes on.
    assert [
        o for o in outputs if o["output_type"] == "error" or "Warning:" in o.get("text", "")
    ] == []
    assert "data:image/png" in json.dumps(outputs)
    assert set(tmp_path.iterdir()) - before == {tmp_path / "results"}
    (workbook,) = (tmp_path / "results").rglob("*.xlsx")
    assert load_workbook(workbook).worksheets[0].max_row > 1


@pytest.fixture
def lab(tmp_path):
    """What JupyterLab says of itself, once `edsim notebooks` has started it."""
    if not find_spec("jupyterlab"):
        stop = pytest.fail if os.environ.get("EDSIM_REQUIRE_BROWSER") else pytest.skip
        stop("JupyterLab is not installed")
    (home := tmp_path / "jupyter").mkdir()
    offline = {
        "news_url": None,
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "extension_manager": "readonly",
        "open_browser": False,
    }
    settings = {"ServerApp": {"allow_root": True, "port": 0}, "LabApp": offline}
    (home / "jupyter_server_config.json").write_text(json.dumps(settings))
    places = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"), str(home))
    command = [sys.executable, "-m", "edsim", "notebooks", tmp_path / "our notebooks"]
    with subprocess.Popen(command, env=os.environ | places) as server:
        try:
            record = home / f"jpserver-{server.pid}.json"
            eventually(lambda: record.exists() and record.read_text().endswith("}"))
            yield json.loads(record.read_text())
        finally:
            server.terminate()


@pytest.mark.slow
def test_a_slider_in_jupyterlab_runs_the_simulation_again(browser, lab, tmp_path):
    assert lab["hostname"] == "127.0.0.1"
    assert lab["token"]
    page = browser.new_page(viewport={"width": 1300, "height": 1800})
    page.set_default_timeout(400_000)  # the compiled engine may have to be compiled
    page.goto(f"{lab['url']}lab/tree/{NOTEBOOKS[0].name}?token={lab['token']}")
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()
    sunday = page.locator(".widget-slider", has_text="sun")
    shown = page.locator(".widget-interact .widget-output")
    shown.get_by_role("cell", name="77", exact=True).wait_for()  # hours a week
    sunday.locator(".noUi-handle-upper").press("ArrowRight")
    shown.get_by_role("cell", name="78", exact=True).wait_for()
    assert shown.locator("img").count() == 1
    page.screenshot(path=tmp_path / "slider.png")
