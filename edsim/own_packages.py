"""Find edsim's own `optimize` and `surrogate`, though a file of the user's has one's name.

Python looks beside the running script first, and many a script is called optimize.py.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any

PACKAGES = ("surrogate", "optimize")


def claim_own_packages() -> None:
    home = str(Path(__file__).parent.parent)
    for name in PACKAGES:
        ours = PathFinder.find_spec(name, [home])
        if name in sys.modules:
            first = getattr(sys.modules[name], "__file__", None)
        else:
            first = getattr(find_spec(name), "origin", None)
        if not (ours and ours.origin) or (first and Path(first).samefile(ours.origin)):
            continue
        if name in sys.modules:
            raise ImportError(_rename(name, first))
        _load(ours, first)


def _load(spec: ModuleSpec, hidden: str | None) -> None:
    """Whoever then asks it for something of the hidden file's is told why that is not there."""
    sys.modules[spec.name] = package = module_from_spec(spec)
    assert spec.loader is not None
    spec.loader.exec_module(package)
    lazy = package.__getattr__

    def find(name: str) -> Any:
        is_ours = name in package.__all__ or PathFinder.find_spec(name, package.__path__)
        if hidden and not (is_ours or name.startswith("_")):
            raise ImportError(_rename(spec.name, hidden))
        return lazy(name)

    vars(package)["__getattr__"] = find


def _rename(name: str, file: str | None) -> str:
    return (
        f"{file or name} has the name of edsim's package '{name}', and Python can hold only one "
        f"of them. Rename yours, say to my_{name}."
    )
