"""Linear constraints, and how to read them from text such as "21 <= hours <= 60".

Text is parsed, and never evaluated.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf, isfinite

from optimize.errors import ProblemError
from optimize.problem.expressions import UNREADABLE, parse_expression

CONSTANT = ""  # the key of a linear form's constant term
EXAMPLE = "Write it like 'a - b >= 4', with numbers, names, + - * / and one of <=, >= or ==."
FORMULA = (
    "This is not a linear formula, such as '3 * doctors + 2 * nurses'. For any other cost, let "
    "the simulator return it."
)

Linear = Mapping[str, float]


@dataclass(frozen=True)
class Constraint:
    """A linear constraint: `low <= sum(coefficient * variable) <= high`.

    `name` stands for it in messages, and `coefficients` maps variables' names to numbers. With
    `or_zero`, a sum of zero is allowed too, as in "closed, or open at least four hours". That needs
    a positive `low`.
    """

    name: str
    coefficients: Mapping[str, float]
    low: float = -inf
    high: float = inf
    or_zero: bool = False


def read_constraints(
    given: object, variables: Sequence[str], costs: Mapping[str, Linear] | None = None
) -> list[Constraint]:
    """From one constraint or several, each a `Constraint` or text. Text may name these `costs`."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [given]
    constraints: list[Constraint] = []
    for each in given:
        if isinstance(each, str):
            names = {name: {name: 1.0} for name in variables}
            constraints += parse_constraint(each, {**names, **(costs or {})})
        elif isinstance(each, Constraint) and isinstance(each.coefficients, Mapping):
            constraints.append(each)
        else:
            raise ProblemError(
                f"{each!r:.80} is no constraint. Give text, such as 'a + b <= 10', or "
                "Constraint('total', {'a': 1, 'b': 1}, high=10)."
            )
    return constraints


def parse_constraint(text: str, names: Mapping[str, Linear]) -> list[Constraint]:
    """One constraint per comparison in `text`. `names` gives each name's meaning in variables."""
    try:
        tree = parse_expression(text, names, "'{}' is no variable or linear cost.")
        if not isinstance(tree, ast.Compare):
            raise ProblemError(f"It compares nothing. {EXAMPLE}")
        sides = [_linear(side, names) for side in [tree.left, *tree.comparators]]
        return [
            _compare(text.strip(), _add(left, right, -1), operator)
            for (left, right), operator in zip(pairwise(sides), tree.ops, strict=True)
        ]
    except UNREADABLE as error:
        cause = str(error) if isinstance(error, ProblemError) else EXAMPLE
    raise ProblemError(f"Cannot use the constraint '{text[:200]}'. {cause}")


def parse_linear(text: str, names: Mapping[str, Linear]) -> Linear:
    """A linear formula's coefficients, and its constant."""
    try:
        tree = parse_expression(text, names)
    except ProblemError:  # which names an unknown variable
        raise
    except UNREADABLE:
        raise ProblemError(FORMULA) from None
    try:
        form = _linear(tree, names)
        _require_finite(form)
    except UNREADABLE:
        raise ProblemError(FORMULA) from None
    return {CONSTANT: 0.0} | {key: value for key, value in form.items() if value}


def _require_finite(form: Linear) -> None:
    if not all(map(isfinite, form.values())):
        raise ProblemError("It holds a number that is not finite. Use a smaller one.")


def _compare(name: str, difference: Linear, operator: ast.cmpop) -> Constraint:
    coefficients = {key: value for key, value in difference.items() if key != CONSTANT and value}
    bound = -difference.get(CONSTANT, 0.0)
    _require_finite(difference)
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
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.Constant(value=str() as text):
            raise ProblemError(
                f"'{text}' is no variable. A choice cannot stand here: to rule one out, remove it "
                "from its `choices`."
            )
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _add({}, _linear(operand, names), -1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=left, op=operator, right=right):
            return _combine(_linear(left, names), operator, _linear(right, names))
    raise ValueError(node)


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
