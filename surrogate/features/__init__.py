"""What a network is shown of its inputs. Nothing here loads PyTorch until it is called."""

from surrogate.features.maps import (
    Columns,
    FeatureMap,
    OneHot,
    SigmoidBasis,
    SortedDistances,
    Sums,
    Windows,
    expand,
    from_json,
    to_json,
)

__all__ = [
    "Columns",
    "FeatureMap",
    "OneHot",
    "SigmoidBasis",
    "SortedDistances",
    "Sums",
    "Windows",
    "expand",
    "from_json",
    "to_json",
]
