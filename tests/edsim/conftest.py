import json
from dataclasses import dataclass

import pytest

import edsim
from edsim.cli.app import main
from tests.training import training_briefly


@dataclass
class Ended:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process. An uncaught error, a traceback for users, fails."""

    def run(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return Ended(exit_.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def brief_training():
    with training_briefly():
        yield


@pytest.fixture(scope="session")
def short_rome(tmp_path_factory):
    """Rome for one measured week and five replications, as a file."""
    changes = {"run.days": 8, "run.warmup_days": 1, "run.replications": 5}
    path = tmp_path_factory.mktemp("scenario") / "short.toml"
    path.write_text(edsim.load_scenario("rome").changed(changes).text, encoding="utf-8")
    return path
