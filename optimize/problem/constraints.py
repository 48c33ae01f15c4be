"""Linear constraints from text such as "21 <= hours <= 60". Parsed, never evaluated."""

import ast
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from math import inf, isfinite

from optimize.errors import ProblemError, suggestion
from optimize.problem.space import Constraint

LONGEST = 10_000
CONSTANT = ""  # the key of a linear form's constant term
EXAMPLE = "Write it like 'a - b >= 4', with numbers, names, + - * / and one of <=, >= or ==."

Linear = Mapping[str, float]


def parse_constraint(text: str, names: Mapping[str, Linear]) -> list[Constraint]:
    """One constraint per comparison in `text`. `names` gives each name's meaning in variables."""
    try:
        if len(text) > LONGEST:
            raise ProblemError(f"It is over {LONGEST:,} characters long. Split it.")
        tree = ast.parse(_spelt_as_python(text), mode="eval").body
        if not isinstance(tree, ast.Compare):
            raise ProblemError(f"It compares nothing. {EXAMPLE}")
        sides = [_linear(side, names) for side in [tree.left, *tree.comparators]]
        return [
            _compare(text.strip(), _add(left, right, -1), operator)
            for (left, right), operator in zip(pairwise(sides), tree.ops, strict=True)
        ]
    except ProblemError as error:
        cause = str(error)
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        cause = EXAMPLE
    raise ProblemError(f"Cannot use the constraint '{text[:200]}'. {cause}")


def _spelt_as_python(text: str) -> str:
    text = " ".join(text.split()).replace("\u2264", "<=").replace("\u2265", ">=")
    return text if any(sign in text for sign in ("<", ">", "==", "!")) else text.replace("=", "==")


def _compare(name: str, difference: Linear, operator: ast.cmpop) -> Constraint:
    coefficients = {key: value for key, value in difference.items() if key != CONSTANT and value}
    bound = -difference.get(CONSTANT, 0.0)
    if not all(map(isfinite, difference.values())):
        raise ProblemError("It holds a number that is not finite. Use a smaller one.")
    match operator:
        case ast.LtE():
            return Constraint(name, coefficients, -inf, bound)
        case ast.GtE():
            return Constraint(name, coefficients, bound, inf)
        case ast.Eq():
            return Constraint(name, coefficients, bound, bound)
    raise ProblemError("Compare with <=, >= or ==: for whole numbers, 'a < 5' is 'a <= 4'.")


def _linear(node: ast.expr, names: Mapping[str, Linear]) -> Linear:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return {CONSTANT: float(number)}
        case ast.Name(id=name):
            if name not in names:
                raise ProblemError(
                    f"'{name}' is no variable or linear cost. {suggestion(name, names)}"
                )
            return names[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _add({}, _linear(operand, names), -1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=left, op=operator, right=right):
            return _combine(_linear(left, names), operator, _linear(right, names))
    raise ProblemError(EXAMPLE)


def _combine(left: Linear, operator: ast.operator, right: Linear) -> Linear:
    match operator:
        case ast.Add():
            return _add(left, right, 1)
        case ast.Sub():
            return _add(left, right, -1)
        case ast.Mult() if set(left) == {CONSTANT}:
            return _add({}, right, left[CONSTANT])
        case ast.Mult() if set(right) == {CONSTANT}:
            return _add({}, left, right[CONSTANT])
        case ast.Div() if set(right) == {CONSTANT} and right[CONSTANT]:
            return _add({}, left, 1 / right[CONSTANT])
    raise ProblemError("It is not linear: multiply and divide by numbers only, and not by zero.")


def _add(left: Linear, right: Linear, factor: float) -> Linear:
    total = defaultdict(float, left)
    for key, value in right.items():
        total[key] += factor * value
    return dict(total)
