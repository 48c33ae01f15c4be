"""Remake the README's picture from a report.

    python -m experiments.report_picture results/rome/report.html

It needs Playwright, and Chromium or Chrome on PATH or named by EDSIM_BROWSER.
"""

import argparse
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
OFFLINE = (
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)
WIDTH = 1184
SHARPNESS = 1.5
COLOURS = 128  # a palette keeps the file small


def find_browser() -> str | None:
    names = [os.environ["EDSIM_BROWSER"]] if os.environ.get("EDSIM_BROWSER") else BROWSERS
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def blank_page(browser: str) -> Iterator[Page]:
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=browser, args=OFFLINE)
        yield launched.new_page(
            viewport={"width": WIDTH, "height": 2000}, device_scale_factor=SHARPNESS
        )


def save(screenshot: bytes, path: Path) -> None:
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    palette = picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    palette.save(path, optimize=True)
    print(f"{path}: {path.stat().st_size / 1000:.0f} KB")


def photograph(report: Path, browser: str) -> bytes:
    """The page from its top down to the end of the recommended plan's timetable."""
    with blank_page(browser) as page:
        page.goto(report.resolve().as_uri())
        bottom = page.evaluate(
            """() => Math.max(...["#budgets table", ".plan.chosen table"].map(
                (part) => document.querySelector(part).getBoundingClientRect().bottom + 8))"""
        )
        return page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom})


def main() -> None:
    parser = argparse.ArgumentParser(description="Remake the README's picture from a report.")
    parser.add_argument("report", type=Path)
    parser.add_argument("--out", type=Path, default=Path("docs/pictures/report.png"))
    arguments = parser.parse_args()
    if not arguments.report.is_file():
        parser.error(f"There is no {arguments.report}. Run `edsim plan rome` first.")
    if (browser := find_browser()) is None:
        parser.error("No Chromium or Chrome was found. Name one in EDSIM_BROWSER.")
    save(photograph(arguments.report, browser), arguments.out)


if __name__ == "__main__":
    main()
