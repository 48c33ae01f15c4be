"""A program written against a release keeps working. Each JSON file here records one release.

If a test fails, put back what it names. Never edit a record.
"""

import json
from pathlib import Path

import pytest

from tests.release import inputs, names, outputs
from tests.release.checking import broken, gone, newly_required
from tests.training import training_briefly

HERE = Path(__file__).parent


@pytest.fixture(scope="module", params=sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def output_fields(tmp_path_factory):
    with training_briefly():
        return outputs.fields(outputs.results(tmp_path_factory.mktemp("outputs")))


def require_none(faults):
    assert not faults, "\n".join(["A release's promise is broken:", *faults])


def test_names_keep_their_arguments(release):
    now = {path: names.describe(path) for path in release["names"]}
    require_none(broken(release["names"], now))


def test_exports_registries_and_kinds_of_error_stay(release):
    require_none(gone(release["contents"], names.contents(release["contents"])))


def test_methods_keep_their_options(release):
    require_none(broken(release["methods"], inputs.methods()))


def test_commands_keep_their_arguments_and_flags(release):
    accepted, required = inputs.commands()
    require_none(
        gone(release["commands"], accepted) + newly_required(release["required"], required)
    )


def test_scenarios_keep_their_names_and_keys(release, tmp_path):
    require_none(gone(release["scenarios"], inputs.scenario_keys(tmp_path)))


def test_results_keep_their_fields(release, output_fields):
    require_none(gone(release["outputs"], output_fields))


def test_documented_experiments_and_files_are_found(release):
    promised = release["checkout"]
    now = {
        "modules": list(filter(inputs.runs_as_a_module, promised["modules"])),
        "files": [name for name in promised["files"] if (HERE.parents[1] / name).is_file()],
    }
    require_none(gone(promised, now))
