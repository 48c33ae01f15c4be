"""A trained model as a function of its inputs on another scale."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from surrogate.model import Surrogate
from surrogate.rescaling import Rescaling
from surrogate.samples import Floats
from surrogate.splits import row_hashes
from surrogate.transforms import Features


def behind(
    scale: Rescaling, model: Surrogate, back: Callable[[Floats], Floats], trained: Floats
) -> Surrogate:
    """The same model, of the inputs that `scale` takes.

    `back` turns its old inputs into those, and `trained` holds the rows that it learnt from.
    """
    network = model._ensemble.copy()
    network.features = Features([replace(scale, then=model.features)])
    return replace(
        model,
        bounds=(back(model.bounds[0]), back(model.bounds[1])),
        held_out=(back(model.held_out[0]), model.held_out[1]),
        _ensemble=network,
        _trained_hashes=np.unique(row_hashes(trained)),
    )
