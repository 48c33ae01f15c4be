"""What the wheel holds. `make wheel` goes on to install it and to plan with it."""

from zipfile import ZipFile

from experiments.upkeep.check_install import build_wheel, left_out


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    wheel = build_wheel(tmp_path)
    assert left_out(wheel) == []
    with ZipFile(wheel) as archive:
        assert set(archive.namelist()) >= {
            "edsim/__init__.pyi",
            "edsim/scenarios/rome.toml",
            "edsim/report/templates/systems/department.html",
            "optimize/py.typed",
        }
    (tmp_path / "source/edsim/forgotten.txt").touch()
    assert left_out(wheel) == ["edsim/forgotten.txt"]
