"""Record what a release promises, in a new file beside this one. A record is never made again.

In a checkout of the release:

    python -m tests.release.record COMMIT

First add to the lists below any path that its docs have begun to name.
"""

import ast
import inspect
import json
import pkgutil
import re
import sys
import tempfile
from pathlib import Path

from tests.release import inputs, names, outputs

# With all that is in their `__all__`, or else all the public names that they define.
MODULES = [
    *names.PACKAGES,
    "edsim.calibration.tables",
    "optimize.methods",
    "optimize.scalar",
    "surrogate.threads",
]
WHOLE_PACKAGES = ["optimize.descent", "optimize.gradients"]
SINGLE_NAMES = [
    "edsim.errors.EngineMismatchError",
    "edsim.errors.InputError",
    "edsim.loading.SYSTEMS",
    "edsim.report.systems.VIEWS",
    "edsim.report.systems.View",
    "edsim.scenario.Scenario",
]
# Those that the docs give to a command.
FILES = [
    "data/example_visits.csv",
    "experiments/benchmark_tables.py",
    "experiments/treat_sim/problem.toml",
]


def public_names(module):
    if hasattr(module, "__all__"):
        return list(module.__all__)
    found = []
    for statement in ast.parse(inspect.getsource(module)).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            found.append(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            targets = getattr(statement, "targets", None) or [statement.target]
            found += [n.id for each in targets for n in ast.walk(each) if isinstance(n, ast.Name)]
    return [name for name in found if not name.startswith("_")]


def promised_paths():
    modules = list(MODULES)
    for package in WHOLE_PACKAGES:
        inside = pkgutil.iter_modules(pkgutil.resolve_name(package).__path__, f"{package}.")
        modules += [each.name for each in inside]
    paths = SINGLE_NAMES + [
        f"{module}.{name}"
        for module in modules
        for name in public_names(pkgutil.resolve_name(module))
    ]
    for path in list(paths):
        if inspect.isclass(found := pkgutil.resolve_name(path)) and names.is_ours(found):
            paths += [f"{path}.{member}" for member in names.members(found)]
    return sorted(paths)


def documented_experiments():
    pages = [Path("README.md"), *Path("docs").rglob("*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    return sorted(set(re.findall(r"python -m (experiments(?:\.[a-z_0-9]+)+)", text)))


def record(folder):
    paths = promised_paths()
    accepted, required = inputs.commands()
    return {
        "names": {path: names.describe(path) for path in paths},
        "contents": names.contents([*MODULES, *paths]),
        "methods": inputs.methods(),
        "commands": accepted,
        "required": required,
        "scenarios": inputs.scenario_keys(folder),
        "outputs": outputs.fields(outputs.results(folder)),
        "checkout": {"modules": documented_experiments(), "files": FILES},
    }


def as_text(sections):
    """JSON with a line for each entry, to be read and searched."""
    blocks = []
    for section, entries in sections.items():
        lines = [f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        blocks.append(f'  "{section}": {{\n' + ",\n".join(lines) + "\n  }")
    return "{\n" + ",\n".join(blocks) + "\n}\n"


if __name__ == "__main__":
    (release,) = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        text = as_text(record(Path(scratch)))
    with Path(__file__).with_name(f"{release}.json").open("x", encoding="utf-8") as file:
        file.write(text)
