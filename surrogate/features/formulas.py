"""Features that are written as arithmetic on the inputs. They are parsed, and never run as code."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from surrogate.errors import SurrogateError

if TYPE_CHECKING:
    from torch import Tensor

GRAMMAR = "Use numbers, variables, + - * / **, and log, exp, sqrt, abs, min and max."

_COLUMN = re.compile(r"x(\d+)")
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Formulas:
    """A feature for each text, such as "x0 / (x1 * x2)", where x0 is the first input.

    Where a formula has no finite value, its feature is zero.
    """

    texts: Sequence[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "texts", tuple(self.texts))
        try:
            self.values(np.ones((1, max(self.columns, default=0) + 1)))
        except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
            raise SurrogateError(f"This is not a formula. {GRAMMAR}") from None

    @property
    def columns(self) -> Sequence[int]:
        """The input columns that the map reads."""
        return [int(number) for text in self.texts for number in _COLUMN.findall(text)]

    @cached_property
    def _trees(self) -> list[ast.expr]:
        return [ast.parse(text.strip(), mode="eval").body for text in self.texts]

    @np.errstate(all="ignore")
    def values(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        """The formulas on an array, finite or not."""
        return np.stack([_value(np, tree, inputs) for tree in self._trees], axis=-1)

    def __call__(self, inputs: Tensor) -> Tensor:
        import torch

        if inputs.requires_grad:  # as at the root of zero, where the derivative is infinite
            inputs = inputs.clone()
            inputs.register_hook(lambda gradient: gradient.nan_to_num(0, 0, 0))
        values = torch.stack([_value(torch, tree, inputs) for tree in self._trees], dim=-1)
        return values.nan_to_num(0, 0, 0)


def _value(library: Any, node: ast.expr, inputs: Any) -> Any:
    def of(*nodes: ast.expr) -> list[Any]:
        return [_value(library, each, inputs) for each in nodes]

    match node:
        case ast.Constant(value=int() | float() as number):
            return library.full_like(inputs[..., 0], float(number))
        case ast.Name(id=name) if _COLUMN.fullmatch(name):
            return inputs[..., int(name[1:])]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](*of(operand))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](*of(left, right))
        case ast.Call(ast.Name(id="log" | "exp" | "sqrt" | "abs" as name), [argument], []):
            return getattr(library, name)(*of(argument))
        case ast.Call(ast.Name(id="min" | "max" as name), [_, _, *_] as arguments, []):
            return reduce(getattr(library, f"{name}imum"), of(*arguments))
    raise ValueError(node)
