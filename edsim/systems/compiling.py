"""How the compiled engines are compiled, and kept between runs."""

import ast
import inspect
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting, which would otherwise cost an atomic
# operation per array at every call.
_INNER: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, so threads can run it at once.

    Numba's cache watches only the function's own file, though the machine code holds constants and
    kernels from other files. The cache is keyed by the function's name, so a digest of all those
    files is added to the name.
    """
    function.__qualname__ += f"_{_digest(Path(inspect.getfile(function)), function.__module__)}"
    try:
        return cast(F, njit(nogil=True, error_model="numpy", cache=True)(function))
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(F, njit(nogil=True, error_model="numpy")(function))


def kernel(function: F) -> F:
    """Compile a small function of an inner loop. It is inlined, and cannot allocate arrays."""
    return cast(F, njit(forceinline=True, error_model="numpy", **_INNER)(function))


@cache
def _digest(file: Path, module: str) -> str:
    """A digest of a file, and of all the files in its package that it imports, directly or not."""
    package, files = file.parents[module.count(".") - 1], [file]
    for each in files:
        files += [found for found in _imported(each, package) if found not in files]
    return sha256(b"".join(each.read_bytes() for each in files)).hexdigest()[:12]


@cache
def _imported(file: Path, package: Path) -> list[Path]:
    names = []
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    own = [name.split(".") for name in names if name.partition(".")[0] == package.name]
    stems = [package.parent.joinpath(*parts) for parts in own]
    paths = (path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py"))
    return [path for path in dict.fromkeys(paths) if path.is_file()]
