"""Follow the tutorial as a reader would, and remake its pictures.

    python -m experiments.upkeep.tutorial_pictures

It needs Playwright, and Chromium or Chrome on PATH or named by EDSIM_BROWSER.
"""

import argparse
import io
import re
import shlex
import shutil
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from playwright.sync_api import Page

from edsim.cli.app import main as edsim_command
from experiments.upkeep.report_picture import WIDTH, blank_page, find_browser, save

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "docs/tutorial.md"
SCENARIO, STUDY = "ours.toml", "results/ours"
HOURS = 289  # what the tutorial's planner may spend
MARGIN = 16


def follow(folder: Path) -> dict[str, str]:
    """Make the page's edits and run its edsim commands. Gives each one's output, by its name."""
    shutil.copytree(ROOT / "data", folder / "data")
    printed = {}
    with chdir(folder):
        for language, block in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL.read_text("utf-8"), re.S):
            if language == "toml":
                _replace_table(Path(SCENARIO), block)
            for command in re.findall(r"^edsim (.+)$", block, re.M):
                arguments = shlex.split(command)
                printed[arguments[0] + " --from" * ("--from" in arguments)] = _run(arguments)
    return printed


def _replace_table(scenario: Path, table: str) -> None:
    """Type `table` over the lines from its own header to the next blank one."""
    header = table.splitlines()[0]
    before, found, rest = scenario.read_text("utf-8").partition(header)
    if not found:
        raise RuntimeError(f"The tutorial edits {header}, which {scenario} does not have.")
    scenario.write_text(before + table + "\n" + rest.partition("\n\n")[2], "utf-8")


def _run(arguments: list[str]) -> str:
    with redirect_stdout(io.StringIO()) as output:
        try:
            edsim_command(arguments)
        except SystemExit as end:
            if end.code:
                raise RuntimeError(f"edsim {shlex.join(arguments)} failed.") from end
    return output.getvalue()


def chosen_plan(folder: Path) -> "pd.Series[float]":
    """The last row of the front that the planner can afford, named by its number in the report."""
    front = pd.read_csv(folder / STUDY / "front.csv")
    front.index += 1
    return front[front["room_hours"] <= HOURS].iloc[-1]


def _photograph(page: Page, first: str, last: str) -> bytes:
    """The page's full width, from the top of one element to the bottom of another."""
    place = "element => element.getBoundingClientRect().{} + scrollY"
    top = page.locator(first).first.evaluate(place.format("top")) - MARGIN
    bottom = page.locator(last).first.evaluate(place.format("bottom")) + MARGIN
    return page.screenshot(
        full_page=True, clip={"x": 0, "y": top, "width": WIDTH, "height": bottom - top}
    )


def photograph(folder: Path, browser: str) -> dict[str, bytes]:
    with blank_page(browser) as page:
        page.goto((folder / SCENARIO).with_suffix(".calibration.html").as_uri())
        fit = _photograph(page, "section:has(.profiles) > h2", ".profiles")
        page.goto((folder / STUDY / "report.html").as_uri())
        finding = _photograph(page, "header", "#finding")
        page.click(f"#budgets a[href='#plan-{chosen_plan(folder).name}']")
        plan = _photograph(page, "#choose > h2", ".plan.chosen .waits")
    return {"tutorial-fit.png": fit, "tutorial-finding.png": finding, "tutorial-plan.png": plan}


def main() -> None:
    parser = argparse.ArgumentParser(description="Remake the tutorial's pictures.")
    parser.add_argument("--out", type=Path, default=ROOT / "docs/pictures")
    arguments = parser.parse_args()
    if (browser := find_browser()) is None:
        parser.error("No Chromium or Chrome was found. Name one in EDSIM_BROWSER.")
    arguments.out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as folder:
        follow(Path(folder))
        for name, screenshot in photograph(Path(folder), browser).items():
            save(screenshot, arguments.out / name)


if __name__ == "__main__":
    main()
