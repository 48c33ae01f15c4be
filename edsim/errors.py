"""The error that edsim raises for input that its user can correct."""


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""
