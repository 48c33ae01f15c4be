"""How the compiled twins are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """For a function that Python calls. It releases the GIL, so threads run it side by side."""
    return _cached(function, nogil=True)


def kernel(function: F) -> F:
    """For the small functions of an inner loop. They are inlined, and cannot allocate.

    Without Numba's runtime there is no reference counting, which would otherwise cost an atomic
    operation per array at every call.
    """
    return cast(
        F, njit(_nrt=False, forceinline=True, error_model="numpy", **_NO_WRAPPERS)(function)
    )


_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _cached(function: F, **options: Any) -> F:
    try:
        return cast(F, njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(F, njit(error_model="numpy", **options)(function))
