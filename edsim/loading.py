"""From a built-in name or a TOML file to a checked scenario."""

import codecs
import re
import tomllib
from importlib import resources
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from edsim.errors import InputError
from edsim.scenario import Scenario, System
from edsim.scenario.files import Copies, Within
from edsim.scenario.sections import FORMAT
from optimize.errors import suggestion

LARGEST_FILE = 2_000_000  # bytes

SYSTEMS = {
    "department": "edsim.systems.department.system:Department",
    "ambulance": "edsim.systems.ambulance.system:AmbulanceService",
    "external": "edsim.systems.external.system:External",
}

SLIPS = {  # by what stands where the TOML reader stopped
    "[\u2018\u2019\u201c-\u201e]": 'That is a curly quote. Type a straight one: ".',
    "[\u00a0\u202f]": "That is a no-break space, as in text from a web page. Type a plain one.",
    r",\d": "Write a number with a decimal point, and no comma: 0.4 or 1200.",
    "%": "Write a share as 0.9, not 90%.",
    "```": "Remove the lines of backticks around the scenario.",
}

ScenarioLike = Scenario | str | Path


def builtin_scenarios() -> dict[str, str]:
    """The built-in scenarios, as a dict from each one's name to its TOML text.

    Give a name to `load_scenario`, or to any function that takes a scenario. To begin a scenario
    of your own, write a text to a file and edit it.
    """
    texts = {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in (resources.files("edsim") / "scenarios").iterdir()
        if file.name.endswith(".toml")
    }
    return dict(sorted(texts.items()))


def load_scenario(source: ScenarioLike) -> Scenario:
    """Read and check a scenario, and return it as a `Scenario`.

    `source` is the path of a TOML file, or a name from `builtin_scenarios`. If a file has a
    built-in scenario's name, the file is read. A `Scenario` is returned as it is.

    Tables that the file names are read from its folder. Code that it names is not run until
    something is simulated. Any mistake raises an `InputError` that names the file, the key and a
    remedy.
    """
    if isinstance(source, Scenario):
        return source
    path, builtins = Path(source), builtin_scenarios()
    if str(source) in builtins and not path.is_file():
        return parse_scenario(builtins[str(source)], str(source))
    remedy = f"Give the path of a TOML file, or a built-in name. {suggestion(path.stem, builtins)}"
    return parse_scenario(_text(source, "scenario", remedy), str(source), path.absolute().parent)


def read_toml(path: str | Path, noun: str) -> dict[str, Any]:
    """Read any other TOML file of the user's. `noun` is what messages call it."""
    text = _text(Path(path).expanduser(), noun, "Give the path of a TOML file.")
    return _table(text.removeprefix("\ufeff"), str(path), "Mend that place.")


def load_runnable(source: ScenarioLike) -> Scenario:
    """Load a scenario, and check that it can be simulated before anything is spent on it."""
    scenario = load_scenario(source)
    scenario.system.require_runnable()
    return scenario


def parse_scenario(
    text: str,
    source: str = "scenario",
    folder: Path | Copies | Within | None = None,
    *,
    saved_early: bool = False,
) -> Scenario:
    """Check a scenario's text. `source` is what messages call it.

    `folder` holds the files that it may use. A study's scenario gets the `Copies` of its tables,
    and no code. `Scenario` explains `saved_early`.
    """
    text = text.removeprefix("\ufeff")
    table = _table(text, source, "Mend that place; `edsim new rome` prints an example.")
    version, system = table.get("format", FORMAT), str(table.get("system", "department"))
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{source}: format: This scenario has format {version}, and this edsim reads up to "
            f"{FORMAT}. Upgrade edsim."
        )
    if system not in SYSTEMS:
        raise InputError(f"{source}: system: '{system}' is unknown. {suggestion(system, SYSTEMS)}")
    if "system" not in table and "simulator" in table:
        raise InputError(f'{source}: For your own simulator, add system = "external" at the top.')
    kind: type[System | Scenario] = resolve_name(SYSTEMS[system])
    if issubclass(kind, Scenario):
        return kind(text, table, source)
    if isinstance(folder, Copies) and not kind.reads_inputs:
        folder = None
    return Scenario(text, table, source, kind, folder, saved_early=saved_early)


def scenario_text(content: bytes, source: str, noun: str = "scenario") -> str:
    """TOML is UTF-8, but `edsim new rome > ours.toml` writes UTF-16 in Windows PowerShell."""
    if len(content) > LARGEST_FILE:
        raise InputError(
            f"{source}: The file is over the limit of {LARGEST_FILE:,} bytes. Is it a {noun}?"
        )
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}: line {line}: This is not UTF-8 text. Save the {noun} as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _text(source: str | Path, noun: str, remedy: str) -> str:
    try:
        with Path(source).open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(
            f"{source}: Cannot read this {noun} ({error.strerror}). {remedy}"
        ) from None
    return scenario_text(content, str(source), noun)


def _table(text: str, source: str, remedy: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source}: This is not valid TOML: {error}. {_slip(text, str(error)) or remedy}"
        ) from None


def _slip(text: str, error: str) -> str:
    """The remedy for a slip of typing where the reader stopped, such as a curly quote, or ""."""
    place = re.search(r"at line (\d+), column (\d+)", error)
    rest = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :] if place else ""
    remedies = (remedy for pattern, remedy in SLIPS.items() if re.match(pattern, rest))
    return next(remedies, "")
