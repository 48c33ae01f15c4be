"""The errors that edsim raises."""


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class EngineMismatchError(RuntimeError):
    """The compiled twin and the SimPy model disagree, so no result can be trusted."""


def require_within(name: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise InputError(f"{name}: {value:,} is out of range. Give {low:,} to {high:,}.")
