"""Files that come from the browser. Neither their names nor their contents are trusted."""

import hashlib
import io
import re
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath

from edsim.errors import InputError
from edsim.jobs.notebooks import example_file
from edsim.loading import parse_scenario, scenario_text
from edsim.scenario import Scenario
from edsim.scenario.files import Within
from edsim.scenario.own_functions import KEY as EXTENSION

LARGEST_MB = 200
LONGEST_NAME = 100
CODE = ("simulator", EXTENSION)  # the tables in which a scenario names code
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # on Windows


def safe_name(name: str) -> str:
    """The last part of a file's name, in characters that mean nothing to any file system."""
    name = re.sub(r"[^\w. ()+,-]", "_", PureWindowsPath(name).name)
    name = name[-LONGEST_NAME:].strip(". -") or "upload"
    return f"_{name}" if _DEVICE.match(name) else name


def slug(label: str, joiner: str = "_") -> str:
    """A label's words in lower case, as a key or a folder's name. It is empty if it has none."""
    return joiner.join(re.findall(r"\w+", label.lower()))


@dataclass(frozen=True)
class Upload:
    """A file in memory."""

    name: str
    content: bytes

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def open(self) -> io.BytesIO:
        file = io.BytesIO(self.content)
        file.name = self.name
        return file


def example(name: str) -> Upload:
    """One of the simulated files that come with edsim."""
    return Upload(name, example_file(name).read_bytes())


def harmless_scenario(file: Upload, folder: Path) -> Scenario:
    """Load a scenario, unless it names code to run or a table outside that folder."""
    text = scenario_text(file.content, file.name)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError):
        table = {}  # `parse_scenario` says what is wrong
    if table.get("system") == "external" or table.keys() & CODE:
        raise InputError(
            f"{file.name}: This scenario names code to run, which the page never does. If you "
            "trust it, use it with the `edsim` command or from Python."
        )
    return parse_scenario(text, file.name, Within(folder))
