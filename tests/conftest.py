import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public data sets, which the project does not ship."""
    folder = os.environ.get("EDSIM_REFERENCE_DATA")
    if not folder:
        pytest.skip("EDSIM_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    from experiments.upkeep.report_picture import OFFLINE, find_browser

    if (path := find_browser()) is None:
        stop = pytest.fail if os.environ.get("EDSIM_REQUIRE_BROWSER") else pytest.skip
        stop("No Chromium or Chrome is on PATH, and EDSIM_BROWSER names none")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield launched
        launched.close()
