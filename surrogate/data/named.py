"""Data frames, mappings, series and lists of records, as arrays in the order of a model's inputs.

Named data is read by name, and holds a choice as its value. Arrays are read by position, and hold
a choice as its position.
"""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from surrogate.arrays import Floats
from surrogate.data.choices import Choice, position, spelt
from surrogate.data.dataset import checked_names, finite
from surrogate.errors import SurrogateError

Inputs: TypeAlias = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
Choices: TypeAlias = Mapping[str, Sequence[Choice]]


def labels_of(data: Any) -> list[Any]:
    """The names of a data frame's columns, or of a mapping's or series' entries. Else none."""
    if isinstance(data, np.ndarray | np.void):
        return list(data.dtype.names or ())
    if hasattr(data, "columns"):
        return list(data.columns)
    return list(data.keys()) if hasattr(data, "keys") else []


def own_names(data: Any) -> list[str] | None:
    """The labels of `data`, if they are all different texts and so can name a model's inputs."""
    labels = labels_of(data)
    usable = all(isinstance(label, str) for label in labels) and len(set(labels)) == len(labels)
    return labels if labels and usable else None


def as_array(data: Any, names: Sequence[str], choices: Choices, what: str = "x") -> Floats:
    """`data` as numbers, with the entries for `names` along the last axis. Others are ignored.

    In a mapping, a single value stands for every row. `what` is the data's name in errors.
    """
    if isinstance(data, list | tuple) and any(map(labels_of, data[:1])):
        return finite(what, [as_array(row, names, choices, what) for row in data])
    labels = labels_of(data)
    if _are_names(labels, names) or isinstance(data, Mapping):
        columns = [data[_label(name, labels, what)] for name in names]
    elif choices and _holds_text(data) and np.shape(data)[-1:] == (len(names),):
        columns = list(np.moveaxis(np.asarray(data, dtype=object), -1, 0))
    else:
        return finite(what, data)
    numbers = [
        _positions(name, column, choices[name]) if name in choices else finite(name, column)
        for name, column in zip(names, columns, strict=True)
    ]
    try:
        return np.stack(np.broadcast_arrays(*numbers), axis=-1)
    except ValueError:
        sizes = ", ".join(f"{name} {each.size}" for name, each in zip(names, numbers, strict=True))
        raise SurrogateError(
            f"The entries of {what} differ in length: {sizes}. Give each one value, or one a row."
        ) from None


def _are_names(labels: Sequence[Any], names: Sequence[str]) -> bool:
    """Whether data with these labels is read by name, and not by position.

    It is not if the labels only number the columns, nor if the model's names only number its own.
    """
    if not labels or set(names) <= set(map(str, labels)):
        return bool(labels)
    unnamed = tuple(names) == checked_names("input", None, len(names))
    return not unnamed and any(isinstance(label, str) for label in labels)


def _label(name: str, labels: Sequence[Any], what: str) -> Any:
    """The label that is this name, or failing that, is so but for case, spaces and punctuation."""
    for spelling in (str, lambda label: re.sub(r"[\s._-]", "", str(label)).casefold()):
        found = [label for label in labels if spelling(label) == spelling(name)]
        if len(found) > 1:
            raise SurrogateError(f"{what} has {name!r} {len(found)} times. Keep one.")
        if found:
            return found[0]
    raise SurrogateError(
        f"{what} has no {name!r}, which the model needs. It has {', '.join(map(repr, labels))}. "
        "Add it, or give a plain array in the order of the model's input_names."
    )


def _holds_text(data: Any) -> bool:
    if isinstance(data, np.ndarray) and data.dtype.kind in "biuf":
        return False
    return any(isinstance(each, str) for each in np.asarray(data, dtype=object).flat)


def _positions(name: str, values: Any, choices: Sequence[Choice]) -> Floats:
    cells = np.asarray(values, dtype=object)
    known: dict[str, int] = {}
    for value in cells.flat:
        if repr(value) not in known:
            known[repr(value)] = _position(name, value, choices)
    return np.reshape([float(known[repr(value)]) for value in cells.flat], cells.shape)


def _position(name: str, value: Any, choices: Sequence[Choice]) -> int:
    """The position of a choice that is given by its value.

    Among true and false, 1 and 0 stand for those. Among texts, a number can only be a position.
    """
    found = position(choices, value)
    if found is None and isinstance(value, Real) and not isinstance(value, bool):
        if all(isinstance(choice, bool) for choice in choices) and value in (0, 1):
            found = position(choices, bool(value))
        elif all(isinstance(each, str) and not each[0].isdigit() for each in choices):
            found = int(float(value)) if value in range(len(choices)) else None
    if found is None:
        raise SurrogateError(
            f"{name} cannot be {spelt(value)!r}. Give one of {', '.join(map(spelt, choices))}."
        )
    return found
