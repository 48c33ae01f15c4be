import sys
from pathlib import Path

import pytest

from edsim.cli.app import main

ROOT = Path(__file__).parents[3]


def run(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["notebooks", *map(str, arguments)])
    return ended.value.code


def test_every_notebook_is_copied_with_the_example_log(tmp_path):
    folder = tmp_path / "Łódź" / "our notebooks"
    assert run(folder, "--no-open") == 0
    originals = {path.name: path for path in (ROOT / "experiments/notebooks").glob("*.ipynb")}
    assert len(originals) >= 5
    originals["data/example_visits.csv"] = ROOT / "data/example_visits.csv"
    for name, original in originals.items():
        assert (folder / name).read_bytes() == original.read_bytes()


def test_a_changed_file_is_kept_and_a_missing_one_comes_back(tmp_path, capsys):
    run(tmp_path, "--no-open")
    changed, missing, *_ = sorted(tmp_path.glob("*.ipynb"))
    log = tmp_path / "data/example_visits.csv"
    changed.write_text("mine")
    log.write_text("mine")
    missing.unlink()
    capsys.readouterr()
    assert run(tmp_path, "--no-open") == 0
    assert changed.read_text() == log.read_text() == "mine"
    assert missing.is_file()
    said = capsys.readouterr().err
    assert said.count("Kept") == 2
    assert changed.name in said


def test_a_file_is_no_folder(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert run(tmp_path / "taken", "--no-open") == 2
    assert "Choose another folder" in capsys.readouterr().err


def test_without_jupyterlab_the_copies_are_made_and_the_remedy_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "jupyterlab", None)
    assert run(tmp_path) == 2
    assert "pip install jupyterlab" in capsys.readouterr().err
    assert any(tmp_path.glob("*.ipynb"))
