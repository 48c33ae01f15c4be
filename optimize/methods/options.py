"""Checks of methods' options."""

from optimize.errors import ProblemError

MOST = 10_000


def require_whole(least: int, **options: object) -> None:
    for name, value in options.items():
        if not isinstance(value, int) or isinstance(value, bool) or not least <= value <= MOST:
            raise ProblemError(
                f"The option {name} is {value!r}. Give a whole number from {least} to {MOST:,}."
            )
