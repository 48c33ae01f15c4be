"""Remake the README's picture of the page: python -m experiments.page_picture

It needs Playwright, and Chromium or Chrome on PATH or named by EDSIM_BROWSER.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from experiments.upkeep.planner import Planner, serving
from experiments.upkeep.report_picture import blank_page, find_browser, save

PICTURE = Path(__file__).parents[2] / "docs/pictures/page.png"
MORE_BUDGET = 5  # per cent


def main() -> None:
    if (browser := find_browser()) is None:
        sys.exit("No Chromium or Chrome is on PATH, and EDSIM_BROWSER names none.")
    with (
        TemporaryDirectory() as folder,
        serving([sys.executable, "-m", "edsim"], Path(folder)) as address,
        blank_page(browser) as tab,
    ):
        tab.set_viewport_size({"width": 1366, "height": 800})
        planner = Planner(tab, address)
        planner.open_example("invented hospital")
        planner.go("Find the best plan")
        for _ in range(MORE_BUDGET):
            tab.get_by_role("slider", name="The budget").press("ArrowRight")
            planner.settle()
        planner.press("Find the best rota")
        planner.see("Board paper")
        tab.wait_for_load_state("networkidle")
        save(tab.screenshot(), PICTURE)


if __name__ == "__main__":
    main()
