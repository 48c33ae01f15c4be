"""A user's formulas of the variables, from text: a surrogate's features, and closed-form costs."""

import ast
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem.constraints import CONSTANT, Linear, parse_linear
from optimize.problem.expressions import UNREADABLE, parse_expression
from optimize.problem.space import Space
from surrogate import Columns, FeatureMap, SurrogateError
from surrogate.features.formulas import GRAMMAR, Formulas

PROBES = 512


@dataclass(frozen=True, eq=False)
class LinearFormula:
    """A linear cost. Its coefficients are known, in `form`, so a constraint may name it."""

    form: Linear
    weights: Floats

    @classmethod
    def of(cls, space: Space, text: str) -> "LinearFormula":
        form = parse_linear(text, {name: {name: 1.0} for name in space.names})
        space.require_numbers(form.keys() - {CONSTANT})
        return cls(form, np.array([form.get(name, 0.0) for name in space.names]))

    def __call__(self, plans: Floats) -> Floats:
        return plans @ self.weights + self.form[CONSTANT]


def own_features(space: Space, given: Sequence[str | FeatureMap]) -> list[FeatureMap]:
    """The feature maps for a user's features: the variables themselves, and then those `given`."""
    given = [given] if isinstance(given, str) else given
    if not given:
        return []
    for each in given:
        if not isinstance(each, str | FeatureMap):
            raise ProblemError(
                f"{each!r:.80} is no feature. Give a formula as text, such as 'beds / nurses': "
                "a saved surrogate holds no code."
            )
    texts = [_by_column(space, each) for each in given if isinstance(each, str)]
    maps = [each for each in given if not isinstance(each, str)]
    return [Columns(range(len(space))), *([Formulas(texts)] if texts else []), *maps]


def own_formula(space: Space, text: str) -> Callable[[Floats], Floats]:
    """An objective's formula or known term, in the grammar of features."""
    with suppress(ProblemError):  # the wider grammar may take it, or will name what is wrong
        return LinearFormula.of(space, text)
    return partial(_first, Formulas([_by_column(space, text, "formula")]))


def _first(formulas: Formulas, plans: Floats) -> Floats:
    return formulas.values(plans)[:, 0]


def _by_column(space: Space, text: str, kind: str = "feature") -> str:
    """The formula with each variable's name replaced by that of its column, such as x0."""
    try:
        tree = parse_expression(text, space.names)
        called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and node not in called:
                space.require_numbers([node.id])
                node.id = f"x{space.index(node.id)}"
        written = ast.unparse(tree)
        _require_finite(space, Formulas([written]))
    except (ProblemError, SurrogateError) as error:
        cause = str(error)
    except UNREADABLE:
        cause = GRAMMAR
    else:
        return written
    raise ProblemError(f"Cannot use the {kind} '{text[:200]}'. {cause}")


def _require_finite(space: Space, formula: Formulas) -> None:
    """Tried on plans that have many variables at their bounds, where most formulas fail."""
    cube = np.random.default_rng(0).uniform(-0.5, 1.5, (PROBES, len(space)))
    plans = np.clip(space.round(space.low + cube * space.width), space.low, space.high)
    bad = plans[space.feasible(plans) & ~np.isfinite(formula.values(plans)[:, 0])]
    if len(bad):
        read = sorted(set(formula.columns))
        where = ", ".join(f"{space.names[n]} = {bad[0, n]:g}" for n in read) or "any plan"
        raise ProblemError(f"It is not finite at {where}. Guard it, as in 'a / max(b, 0.5)'.")
