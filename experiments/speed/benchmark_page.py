"""How long the page takes over a what-if, once warm, beside `edsim.appraise` alone.

python -m experiments.benchmark_page [SCENARIO ...]
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import edsim
from edsim.app import asking, results
from edsim.app.project import Project
from edsim.app.uploads import Upload
from optimize.running.progress import silent

ROUNDS = 5


def measure(source: str, folder: Path) -> None:
    text = edsim.load_scenario(source).text
    project = Project.of_scenario(folder, Upload("ours.toml", text.encode()))
    unit = next(iter(project.scenario.system.table["decisions"]))
    on_the_page, alone = [], []
    for count in range(1, ROUNDS + 2):
        option = {"add_shift": {"unit": unit, "hours": "16-24", "count": count}}
        began = perf_counter()
        results.carry_out(request := asking.trial(project, option), project.folder, silent)
        between = perf_counter()
        edsim.appraise(*request.arguments, **request.keywords)
        on_the_page.append(between - began)
        alone.append(perf_counter() - between)
    page, job = median(on_the_page[1:]), median(alone[1:])  # the first round warms up
    models = 1 + len(project.scenario.fits)
    print(f"{source}, {models} model(s): {page:.2f} s, which is {page / job:.2f} times the job")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        for each in sys.argv[1:] or ["rome", "general-hospital"]:
            measure(each, Path(temporary))
