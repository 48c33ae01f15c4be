"""What the package raises and warns of."""


class SurrogateError(ValueError):
    """Data or settings that cannot be trained on, or a model that cannot be saved or read."""


class ExtrapolationWarning(UserWarning):
    """A surrogate was asked about a point outside its bounds."""
