"""Checks of methods' options."""

from collections.abc import Collection

from optimize.errors import ProblemError, suggestion

MOST = 10_000


def require_whole(least: int, **options: object) -> None:
    for name, value in options.items():
        if not isinstance(value, int) or isinstance(value, bool) or not least <= value <= MOST:
            raise ProblemError(
                f"The option {name} is {value!r}. Give a whole number from {least} to {MOST:,}."
            )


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
