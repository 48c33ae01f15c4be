"""Install edsim as a user would, and plan from an empty folder with that copy alone.

python -m experiments.check_install          # a wheel of the working tree
python -m experiments.check_install --git    # the last commit, from a git URL

The dependencies are borrowed from this environment, so nothing is downloaded.
"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path
from zipfile import ZipFile

from experiments.upkeep.planner import Planner, serving

ROOT = Path(__file__).parents[2]
PACKAGES = ("edsim", "optimize", "surrogate")
SHIPPED = {"experiments/notebooks": "edsim/notebooks", "data": "edsim/data"}  # as in setup.py
FOLDERS = {name: name for name in PACKAGES} | SHIPPED
LITTER = shutil.ignore_patterns("__pycache__", ".*")


def own_settings() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command: str | Path, cwd: Path | None = None) -> str:
    ended = subprocess.run(command, cwd=cwd, env=own_settings(), capture_output=True, text=True)
    if ended.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{ended.stdout}{ended.stderr}")
    return ended.stdout


def build_wheel(folder: Path) -> Path:
    """From a copy in `folder`/source, so that the build leaves nothing in the checkout."""
    source = folder / "source"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=LITTER)
    shutil.rmtree(source / "experiments/notebooks/results", ignore_errors=True)
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, source)
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("*.whl"))


def left_out(wheel: Path) -> list[str]:
    """The packages' files that `build_wheel` was given, and did not pack."""
    source = wheel.parent / "source"
    files = {
        f"{packed}/{path.relative_to(source / name).as_posix()}"
        for name, packed in FOLDERS.items()
        for path in (source / name).rglob("*")
        if path.is_file()
    }
    with ZipFile(wheel) as archive:
        return sorted(files - set(archive.namelist()))


def install(requirement: str | Path, home: Path) -> Path:
    """Into a new environment. Returns its folder of commands."""
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": str(home), "platbase": str(home)})
    # A folder named in a .pth file is searched, but its own editable installs are not followed.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip = (Path(paths["scripts"], "python"), "-m", "pip", "install", "--no-index")
    run(*pip, "--no-deps", "--no-build-isolation", "--ignore-installed", requirement, cwd=home)
    run(*pip, "edsim[app]", cwd=home)  # fails if a dependency is outside its declared range
    return Path(paths["scripts"])


def plan_rome(commands: Path, empty: Path) -> None:
    for package in PACKAGES:
        script = f"import {package}; print({package}.__file__)"
        found = Path(run(commands / "python", "-c", script, cwd=empty).strip())
        if not found.resolve().is_relative_to(commands.parent.resolve()):
            sys.exit(f"{package} was imported from {found}, and not from the new install.")
    print(run(commands / "edsim", "plan", "rome", "--budget", "300", cwd=empty))
    for name in ("front.csv", "summary.json", "report.html", "paper.docx", "surrogate/model.json"):
        if not (empty / "results/rome" / name).is_file():
            sys.exit(f"The installed edsim wrote no {name}.")


def copy_notebooks(commands: Path, empty: Path) -> None:
    run(commands / "edsim", "notebooks", "ours", "--no-open", cwd=empty)
    names = [path.name for path in (ROOT / "experiments/notebooks").glob("*.ipynb")]
    for name in (*names, "data/example_visits.csv"):
        if not (empty / "ours" / name).is_file():
            sys.exit(f"The installed edsim copied no {name}.")


def use_the_page(commands: Path, empty: Path) -> None:
    """A what-if runs in the page's own process, and a comparison in another."""
    from experiments.upkeep.report_picture import blank_page, find_browser  # needs Playwright

    if (browser := find_browser()) is None:
        if os.environ.get("EDSIM_REQUIRE_BROWSER"):
            sys.exit("No Chromium or Chrome is on PATH, and EDSIM_BROWSER names none.")
        print("The page was not tried, as there is no browser.")
        return
    with (
        serving([commands / "edsim"], empty, own_settings()) as address,
        blank_page(browser) as tab,
    ):
        planner = Planner(tab, address)
        planner.open_example("Rome")
        planner.go("Try a change")
        planner.keep_a_shift("One more")
        planner.go("Compare options")
        planner.press("Compare the options")
        if not planner.download("Board paper").startswith(b"PK"):
            sys.exit("The installed page gave no board paper.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit instead")
    from_git = parser.parse_args().git
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        requirement = f"git+{ROOT.as_uri()}" if from_git else build_wheel(folder)
        if isinstance(requirement, Path) and (missing := left_out(requirement)):
            sys.exit(f"The wheel lacks {', '.join(missing)}. See package-data in pyproject.toml.")
        (folder / "empty").mkdir()
        commands = install(requirement, folder / "venv")
        copy_notebooks(commands, folder / "empty")
        plan_rome(commands, folder / "empty")
        use_the_page(commands, folder / "empty")
    print("The installed copy works.")


if __name__ == "__main__":
    main()
