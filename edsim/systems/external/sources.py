"""Where the user's code is. A source is inert until `load`, which only a host process calls."""

import importlib
import importlib.util
import os
import pickle
import sys
from dataclasses import dataclass
from functools import reduce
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
        sys.path.insert(0, str(self.folder))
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


def _from_file(path: Path) -> ModuleType:
    """As `import` would from the file's own folder, even if its name is taken or has hyphens."""
    specification = importlib.util.spec_from_file_location(path.stem, path)
    if specification is None or specification.loader is None or not path.is_file():
        raise FileNotFoundError(f"There is no file {path}. Paths start at the problem file.")
    sys.path.insert(0, str(path.parent))
    module = importlib.util.module_from_spec(specification)
    sys.modules.setdefault(path.stem, module)
    specification.loader.exec_module(module)
    return module
