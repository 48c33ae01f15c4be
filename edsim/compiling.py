"""How the compiled twins are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting, which would otherwise cost an atomic
# operation per array at every call.
_INNER: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: F) -> F:
    """For a function that Python calls. It releases the GIL, so threads run it side by side."""
    try:
        return cast(F, njit(nogil=True, error_model="numpy", cache=True)(function))
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(F, njit(nogil=True, error_model="numpy")(function))


def kernel(function: F) -> F:
    """For the small functions of an inner loop. They are inlined, and cannot allocate."""
    return cast(F, njit(forceinline=True, error_model="numpy", **_INNER)(function))
