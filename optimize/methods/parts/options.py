"""The checks and the defaults of options that several methods have."""

from collections.abc import Collection

from optimize.descent.sample_path import sample_size
from optimize.errors import ProblemError, suggestion
from optimize.running.scalar import Scalar

MOST = 10_000


def require_whole(least: int, **options: object) -> None:
    for name, value in options.items():
        if not isinstance(value, int) or isinstance(value, bool) or not least <= value <= MOST:
            raise ProblemError(
                f"The option {name} is {value!r}. Give a whole number from {least} to {MOST:,}."
            )


def require_whole_or_none(least: int, **options: object) -> None:
    require_whole(least, **{name: value for name, value in options.items() if value is not None})


def require_flag(**options: object) -> None:
    for name, value in options.items():
        if not isinstance(value, bool):
            raise ProblemError(f"The option {name} is {value!r}. Give true or false.")


def require_choice(known: Collection[str], **options: object) -> None:
    for name, value in options.items():
        if not isinstance(value, str) or value not in known:
            raise ProblemError(f"The option {name} is {value!r}. {suggestion(str(value), known)}")


def require_share(**options: object) -> None:
    for name, value in options.items():
        if not isinstance(value, int | float) or isinstance(value, bool) or not 0 < value <= 1:
            raise ProblemError(
                f"The option {name} is {value!r}. It is a share of each variable's range, so give "
                "a number above 0 and at most 1."
            )


def first_sample(scalar: Scalar, given: int | None, factor: float) -> int:
    """The replications for each point of a sample-path method: as `given`, or else by the budget.

    The default leaves `factor * sqrt(budget * variables)` evaluations.
    """
    require_whole_or_none(1, replications=given)
    evaluations = factor * (scalar.remaining * max(scalar.size, 1)) ** 0.5
    return given or sample_size(scalar.remaining, evaluations)
