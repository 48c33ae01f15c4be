"""Where the user's code is. A source is inert until `load`, which only a host process calls."""

import importlib
import importlib.util
import os
import pickle
import sys
from dataclasses import dataclass
from functools import reduce
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Protocol

from optimize.problem.functions import Function


class Source(Protocol):
    def load(self) -> Function: ...


@dataclass(frozen=True)
class NamedFunction:
    """`name` is "model.py:simulate", relative to `folder`, or "package.module:simulate"."""

    name: str
    folder: Path

    def load(self) -> Function:
        place, _, attribute = self.name.rpartition(":")
        os.chdir(self.folder)
        # A cache of compiled code misses an edit that keeps the file's size and its second.
        sys.dont_write_bytecode = True
        _look_first_in(self.folder)
        is_file = place.endswith(".py")
        module = _from_file(self.folder / place) if is_file else importlib.import_module(place)
        function: object = reduce(getattr, attribute.split("."), module)
        if not callable(function):
            raise TypeError(f"'{attribute}' is no function.")
        return function


@dataclass(frozen=True)
class SentFunction:
    """A function that the user passed in, packed in memory for its way to another process."""

    packed: bytes

    def load(self) -> Function:
        function: Function = pickle.loads(self.packed)
        return function


def _look_first_in(folder: Path) -> None:
    """As for a script there: its neighbours win over modules that only this host has loaded.

    What has imported those keeps them. Jobs are sent by edsim's name, so that stays.
    """
    sys.path.insert(0, str(folder))
    for name in {name.partition(".")[0] for name in sys.modules} - {"edsim", "__main__"}:
        theirs = PathFinder.find_spec(name, [str(folder)])
        loaded = getattr(sys.modules.get(name), "__spec__", None)
        if not (theirs and theirs.origin and loaded and loaded.has_location):
            continue
        if Path(theirs.origin).resolve() != Path(loaded.origin).resolve():
            for each in [each for each in sys.modules if each.partition(".")[0] == name]:
                del sys.modules[each]


def _from_file(path: Path) -> ModuleType:
    """As `import` would from the file's own folder, even if its name is taken or has hyphens."""
    specification = importlib.util.spec_from_file_location(path.stem, path)
    if specification is None or specification.loader is None or not path.is_file():
        raise FileNotFoundError(f"There is no file {path}. Paths start at the problem file.")
    _look_first_in(path.parent)
    module = importlib.util.module_from_spec(specification)
    sys.modules.setdefault(path.stem, module)
    specification.loader.exec_module(module)
    return module
