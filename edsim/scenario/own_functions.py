"""The user's Python functions that extend a model, and the fingerprints that stand for them.

A scenario's text holds only the fingerprints, in its table [extension]. So a study tells an
extended model from the plain one, and from an edited one, without holding any code.
"""

import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from hashlib import sha256
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from edsim.errors import InputError

KEY = "extension"

Function = Callable[[Any, Any], Any]
Functions = Function | Mapping[str, Function] | None
"""One for every unit or step, or one for each that is named."""


def key_of(kind: str, where: str) -> str:
    return f"{kind}.{where}" if where else kind


class OwnFunctions(NamedTuple):
    """An extended system's `origin`.

    Each function is kept under its kind and the unit or step where it applies, or "" for
    everywhere.
    """

    functions: dict[tuple[str, str], Function]
    fingerprints: dict[str, str]  # as in [extension]

    @classmethod
    def of(cls, given: Mapping[str, Functions], earlier: Any, source: str) -> Self:
        """The functions that are `given`, and those of any other kind in an `earlier` origin."""
        kinds = {kind: each for kind, each in given.items() if each is not None}
        if not kinds:
            raise InputError(f"{source}: Give a function for at least one of {', '.join(given)}.")
        before = earlier.functions if isinstance(earlier, cls) else {}
        functions = {key: function for key, function in before.items() if key[0] not in kinds}
        for kind, each in kinds.items():
            by_name = each if isinstance(each, Mapping) else {"": each}
            for where, function in by_name.items():
                if not (isinstance(where, str) and callable(function)):
                    raise InputError(
                        f"{source}: {kind}: Give a function itself, uncalled, or a dict of "
                        f"functions by name, and not {each!r:.80}."
                    )
                functions[kind, where] = function
        functions = _copied(dict(sorted(functions.items())), source)
        return cls(functions, {key_of(*key): fingerprint(f) for key, f in functions.items()})


def _copied(functions: Any, source: str) -> Any:
    """Copies of the functions, with the present values of the variables that they use.

    A function of an imported module is copied too. A worker would otherwise import that module
    afresh, and miss any value that was set in it here.
    """
    import cloudpickle

    names = {_module_of(function) for function in functions.values()} & sys.modules.keys()
    modules = [sys.modules[name] for name in names - cloudpickle.list_registry_pickle_by_value()]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return pickle.loads(cloudpickle.dumps(functions))
    except (TypeError, ValueError, RuntimeError, pickle.PicklingError) as error:
        raise InputError(
            f"{source}: Cannot copy your functions ({error}). Let them use plain data, and no "
            "open files or connections."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _module_of(function: Any) -> str:
    if isinstance(function, partial):
        return _module_of(function.func)
    return str(getattr(function, "__module__", ""))


def name_of(function: Any) -> str:
    if isinstance(function, partial):
        return name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def fingerprint(function: Function) -> str:
    """Its name, and a digest of its code, of the values that it uses, and of its own helpers."""
    parts = _parts(function, _module_of(function), [])
    return f"{name_of(function)} {sha256(repr(list(parts)).encode()).hexdigest()[:12]}"


def _parts(value: Any, module: str, within: list[int]) -> Iterator[Any]:
    """The parts of a value that a fingerprint covers. They hold no address or line number.

    Code from outside the function's `module` is known by its name alone. `within` has the ids of
    the values that contain this one, which stops a recursion.
    """
    inside: list[Any] = []
    match value:
        case _ if id(value) in within:
            pass
        case None | str() | bytes() | int() | float() | range():
            yield value
        case np.ndarray() if value.dtype != object:
            yield value.shape, value.tobytes()
        case set() | frozenset():
            yield sorted(repr(list(_parts(each, module, within))) for each in value)
        case list() | tuple():
            inside = [len(value), *value]
        case dict():
            inside = list(value.items())
        case CodeType():
            inside = [value.co_code, value.co_names, value.co_consts]
        case FunctionType() if value.__module__ == module:
            names = [name for name in _names(value.__code__) if name in value.__globals__]
            inside = [value.__code__, value.__defaults__, value.__kwdefaults__]
            inside += [cell.cell_contents for cell in value.__closure__ or ()]
            inside += [value.__globals__[name] for name in names]
        case type() if value.__module__ == module:
            members = sorted(vars(value).items())
            inside = [each for name, each in members if name == "__call__" or name[:2] != "__"]
        case MethodType():
            inside = [value.__func__, value.__self__]
        case FunctionType() | ModuleType() | type():
            yield value.__name__
        case _:
            try:  # what pickle would save of it
                saved = value.__reduce_ex__(2)
                inside = [saved if isinstance(saved, str) else saved[:3]]
            except (TypeError, pickle.PicklingError):
                inside = [type(value)]
    for each in inside:
        yield from _parts(each, module, [*within, id(value)])


def _names(code: CodeType) -> list[str]:
    inner = [_names(each) for each in code.co_consts if isinstance(each, CodeType)]
    return [*code.co_names, *(name for names in inner for name in names)]
