"""What a program can import: dotted paths, and the arguments of those that it can call."""

import ast
import dataclasses
import inspect
import textwrap
from collections.abc import Mapping
from functools import cache
from inspect import Parameter
from pkgutil import resolve_name

PACKAGES = ("edsim", "optimize", "surrogate")
PROTOCOLS = ("__call__", "__len__", "__iter__", "__getitem__", "__enter__", "__exit__")
VALUE = "value"  # a constant, a field, a property or a module: anything that is not called
NOTHING = object()
BY_PLACE = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
BY_NAME = (Parameter.KEYWORD_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
STARRED = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def is_ours(kind):
    return kind.__module__.partition(".")[0] in PACKAGES


@cache
def members(kind):
    """A class's public methods, properties and fields, with those that its methods assign."""
    found = set()
    for base in filter(is_ours, kind.__mro__):
        found |= {*vars(base), *inspect.get_annotations(base)}
        tree = ast.parse(textwrap.dedent(inspect.getsource(base)))
        found |= {
            node.attr
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and ast.unparse(node.value) == "self"
        }
    found.discard("model_config")  # pydantic's own
    return sorted(name for name in found if name in PROTOCOLS or not name.startswith("_"))


def describe(path):
    """The arguments of what is at a path, or VALUE. None if nothing is there."""
    parent, _, name = path.rpartition(".")
    owner = _find(parent) if parent else None
    if not inspect.isclass(owner):
        return None if (found := _find(path)) is NOTHING else _described(found)
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    if name in [field.name for field in fields] or not hasattr(owner, name):
        return VALUE if name in members(owner) else None
    takes_self = inspect.isfunction(inspect.getattr_static(owner, name))
    return _described(getattr(owner, name), skip=takes_self)


def contents(paths):
    """Each module's `__all__`, each registry's keys, and the built-in errors that catch ours."""
    listed = {}
    for path in paths:
        found = _find(path)
        if inspect.ismodule(found) and hasattr(found, "__all__"):
            listed[path] = sorted(found.__all__)
        elif isinstance(found, Mapping):
            listed[path] = sorted(map(str, found))
        elif inspect.isclass(found) and issubclass(found, Exception):
            listed[path] = [base.__name__ for base in found.__mro__[:-3] if not is_ours(base)]
    return listed


def _find(path):
    try:
        return resolve_name(path)
    except (ImportError, AttributeError):
        return NOTHING


def _described(found, skip=0):
    if not (inspect.isclass(found) or inspect.isroutine(found)) or not callable(found):
        return VALUE
    if inspect.isclass(found) and issubclass(found, Exception):
        return VALUE  # programs catch these, and do not make them
    return written(list(inspect.signature(found).parameters.values())[skip:])


def written(parameters):
    """As in a `def`, without annotations, and with `...` for each default."""
    bare = [
        Parameter(each.name, each.kind, default=each.empty if each.default is each.empty else ...)
        for each in parameters
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def _parameters(text):
    return list(inspect.signature(eval(f"lambda {text[1:-1]}: None")).parameters.values())


def broken_calls(then, now):
    """Why a use that fitted the description `then` may not fit `now`."""
    if now is None:
        return ["it is gone"]
    if then == now:
        return []
    if VALUE in (then, now):
        return [f"it was {then}, and is {now}"]
    old, new = _parameters(then), _parameters(now)
    faults, kept = [], set()
    for place, was in enumerate(old):
        heir = _heir(was, place, new)
        if heir is None:
            faults.append(f"the argument {was.name} is gone")
            continue
        kept.add(heir.name)
        if was.kind in BY_PLACE and (heir.kind not in BY_PLACE or new.index(heir) != place):
            faults.append(f"the argument {was.name} is no longer number {place + 1}")
        if was.kind in BY_NAME and heir.kind not in BY_NAME:
            faults.append(f"the argument {was.name} can no longer be named")
        if _is_required(heir) and not _is_required(was):
            faults.append(f"the argument {was.name} has lost its default")
    added = [each.name for each in new if each.name not in kept and _is_required(each)]
    return faults + [f"the new argument {name} is required" for name in added]


def _heir(was, place, new):
    """The argument that now takes what a caller gave for `was`."""
    if was.kind in STARRED:
        return next((each for each in new if each.kind == was.kind), None)
    if was.kind is Parameter.POSITIONAL_ONLY:
        return new[place] if place < len(new) else None
    return next((each for each in new if each.name == was.name), None)


def _is_required(parameter):
    return parameter.default is parameter.empty and parameter.kind not in STARRED
