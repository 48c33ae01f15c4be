"""From samples to a surrogate, as in section 5.4.2 of Boresta's thesis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import torch
from numpy.typing import ArrayLike

from surrogate.accuracy import measure, realignment, without_offsets
from surrogate.arrays import Floats, Mask
from surrogate.data.dataset import Dataset, checked_bounds, checked_features, checked_names
from surrogate.data.named import Choices, Inputs, as_array, own_names
from surrogate.data.splits import held_out_rows, row_hashes, stopping_rows
from surrogate.errors import SurrogateError
from surrogate.features import Columns, FeatureMap, OneHot
from surrogate.model import Surrogate
from surrogate.networks.ensemble import Ensemble, SurrogateNetwork
from surrogate.networks.mlp import untrained
from surrogate.networks.transforms import Features, OutputTransform, Scaling
from surrogate.saving.serialization import plain_notes
from surrogate.settings import Settings, whole_number
from surrogate.threads import single_threaded
from surrogate.training.loop import Progress, Trainer, adam, fit
from surrogate.training.loss import Loss


def train(
    inputs: Inputs,
    targets: ArrayLike,
    *,
    input_names: Sequence[str] | None = None,
    target_names: Sequence[str] | None = None,
    settings: Settings | None = None,
    features: Sequence[FeatureMap] = (),
    members: int | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    test_share: float = 0.2,
    bounds: ArrayLike | None = None,
    start: Surrogate | None = None,
    notes: Mapping[str, Any] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    trainer: Trainer = adam,
) -> Surrogate:
    """Fit a network, or an ensemble of `members`, to inputs (n, d) and targets (n,) or (n, k).

    At least five rows must differ. The columns of a data frame or a mapping name the inputs, unless
    `input_names` or `start` does, and `target_names` names the targets. Otherwise the names are
    input_0, target_0 and so on.

    - `settings` shapes the network, which sees the maps in `features`, or else the raw inputs.
    - `members` is 1 by default. Each sets other rows aside for early stopping.
    - `weights` are the sample weights, such as each row's replications. A row of weight 0 is
      left out.
    - Rows with the same number in `groups` share an unknown additive offset, such as a seed effect.
      It is fitted, but left out of errors and predictions. Groups should overlap in their inputs,
      or offset and signal cannot be told apart.
    - About `test_share` of the rows serve only to report errors. With 0 there are none.
    - `bounds` is the inputs' (low, high), by default their range.
    - `notes` is a dict that is saved with the model.
    - `seed` fixes the split and the first weights. `progress` is called as `progress(done, total)`.
    - `trainer` descends the loss in float32, and early stopping keeps its best epoch.

    With `start`, training continues from that model's weights, scaling, features and split, and by
    default its names, settings and members. No row that it has trained on becomes a test row.

    Returns the model, whose `errors` say how well it fits. Bad data raises `SurrogateError`, which
    is a `ValueError`.
    """
    choices = start.choices if start else {}
    if input_names is not None:
        inputs = _in_order(inputs, input_names, choices, "inputs")
    elif start is not None:
        inputs = as_array(inputs, start.input_names, choices, "inputs")
    elif input_names := own_names(inputs):
        inputs = as_array(inputs, input_names, {}, "inputs")
    targets = _in_order(targets, start.target_names if start else target_names, {}, "targets")
    samples = Dataset.checked(cast(ArrayLike, inputs), targets, weights, groups)
    seed = split_seed = whole_number("seed", seed, least=0)
    seen = np.empty(0, np.uint64)
    if start is not None:
        _check_start(start, samples, input_names, target_names, settings, features)
        start = continuable(start, samples.inputs, seed)
        input_names, target_names, features = start.input_names, start.target_names, start.features
        settings = settings or start.settings
        members = start.members if members is None else members
        split_seed, seen = start._split_seed, start._trained_hashes
    hashes = row_hashes(samples.inputs)
    test = held_out_rows(hashes, test_share, split_seed, seen)
    input_names = checked_names("input", input_names, samples.inputs.shape[1])
    target_names = checked_names("target", target_names, samples.targets.shape[1])
    features = checked_features(features, len(input_names))
    members = whole_number("members", 1 if members is None else members)
    limits, notes = checked_bounds(bounds, samples.inputs), plain_notes(notes or {})

    with single_threaded():
        # Offsets can dwarf the signal. With a first guess of them out, scaling suits the signal.
        guess = np.zeros_like(samples.targets) if start is None else _mean(start._ensemble, samples)
        training, generator = without_offsets(samples, guess, test).select(~test), seeded(seed)
        table, settings = Features(features).table(training.inputs), settings or Settings()
        if start is None:
            ensemble = _untrained(table, training, features, settings, members, generator)
        else:
            ensemble = _continued(start, settings, members)
        every_row = np.full(len(table), True)
        stopping = [stopping_rows(hashes[~test], every_row, split_seed, m) for m in range(members)]
        loss = Loss(
            ensemble.mlp,
            ensemble.scaling(table),
            ensemble.output.inverse(torch.from_numpy(training.targets)),
            training,
            settings,
            fitting=[~rows for rows in stopping],
        )
        result = fit(loss, stopping, generator, progress, trainer)
        if result.diverged:
            raise SurrogateError("Training diverged. Lower the learning rate.")
        ensemble.double()
        predictions = _mean(ensemble, samples)
        model = assessed(
            ensemble, samples, test, input_names, target_names, split_seed, predictions
        )
    return replace(
        model,
        bounds=limits,
        notes=notes,
        choices=choices,
        steps=result.steps + (start.steps if start else 0),
        _trained_hashes=np.union1d(seen, hashes[~test]),
    )


def _in_order(data: Any, names: Sequence[str] | None, choices: Choices, what: str) -> Any:
    """Columns that bear these names are put in their order. Other columns are just renamed."""
    if names is None or not set(names) <= set(own_names(data) or ()):
        return data
    return as_array(data, names, choices, what)


def continuable(start: Surrogate, inputs: Floats, seed: int) -> Surrogate:
    """The model, with a network that can learn from rows of inputs and targets.

    One that learns by period cannot, so a plain network is taught to imitate it at the `inputs`.
    """
    if isinstance(start._ensemble, Ensemble):
        return start
    inputs = np.vstack([inputs, start.held_out[0]])
    imitation = train(
        inputs,
        start.predict_members(inputs).mean(axis=0),
        settings=Settings(start.settings.hidden, start.settings.activation),
        features=[*start.features, Columns(range(inputs.shape[1]))],
        members=start.members,
        test_share=0,
        seed=seed,
    )
    return replace(start, _ensemble=imitation._ensemble)


def realigned(
    model: Surrogate, samples: Dataset, test_share: float, learning_rate: float
) -> Surrogate:
    """A `continuable` model, shifted and scaled to samples at another level, as a warm start.

    When demand has risen, say, training would have to bend the network to reach the new level, and
    would lose its shape on the way. The rows that training will hold out for this `test_share`
    play no part.
    """
    hashes = row_hashes(samples.inputs)
    test = held_out_rows(hashes, test_share, model._split_seed, model._trained_hashes)
    training = samples.select(~test)
    predictions = model.predict_members(training.inputs).mean(axis=0)
    shift, factor = map(torch.from_numpy, realignment(training, predictions))
    ensemble = _plain_network(model).copy()
    ensemble.output.mean = shift + factor * ensemble.output.mean
    ensemble.output.scale = factor * ensemble.output.scale
    ensemble.settings = replace(model.settings, learning_rate=learning_rate)
    return replace(model, _ensemble=ensemble)


def _plain_network(model: Surrogate) -> Ensemble:
    """The network of a model that `continuable` has returned."""
    assert isinstance(model._ensemble, Ensemble)
    return model._ensemble


def assessed(
    ensemble: SurrogateNetwork,
    samples: Dataset,
    test: Mask,
    input_names: Sequence[str],
    target_names: Sequence[str],
    split_seed: int,
    predictions: Floats,
) -> Surrogate:
    """The surrogate of an ensemble that has learnt all samples but the `test` rows."""
    # The linear model that it is compared with has a level for each choice, as the network has.
    inputs = torch.from_numpy(samples.inputs)
    levels = [each(inputs) for each in ensemble.features.maps if isinstance(each, OneHot)]
    errors = measure(replace(samples, inputs=np.hstack([inputs, *levels])), predictions, test)
    return Surrogate(
        input_names=tuple(input_names),
        target_names=tuple(target_names),
        bounds=checked_bounds(None, samples.inputs),
        errors=dict(zip(target_names, errors, strict=True)),
        held_out=(samples.inputs[test], without_offsets(samples, predictions, test).targets[test]),
        notes={},
        steps=0,
        _ensemble=ensemble,
        _trained_hashes=np.unique(row_hashes(samples.inputs[~test])),
        _split_seed=split_seed,
        _held_out_weights=samples.weights[test],
    )


def _mean(ensemble: SurrogateNetwork, samples: Dataset) -> Floats:
    return np.asarray(ensemble.predict(samples.inputs).mean(axis=0))


def seeded(seed: int) -> torch.Generator:
    """A generator of our own, for a seed of any size."""
    return torch.Generator().manual_seed(int(np.random.SeedSequence(seed).generate_state(1)[0]))


def _untrained(
    table: torch.Tensor,
    samples: Dataset,
    features: tuple[FeatureMap, ...],
    settings: Settings,
    members: int,
    generator: torch.Generator,
) -> Ensemble:
    """Random networks, scaled for the samples and their table of features."""
    targets = torch.from_numpy(samples.targets)
    scaling = Scaling.of(table, samples.weights)
    output = OutputTransform(Scaling.of(targets, samples.weights))
    mlp = untrained(scaling(table), output.inverse(targets), settings, members, generator)
    return Ensemble(settings, features, scaling, mlp, output)


def _continued(start: Surrogate, settings: Settings, members: int) -> Ensemble:
    """A copy of the start's members, taken in turn if more are wanted than it has."""
    ensemble = _plain_network(start).select(torch.arange(members) % start.members)
    ensemble.settings, ensemble.mlp.dropout.p = settings, settings.dropout
    return ensemble


def _check_start(
    start: Surrogate,
    samples: Dataset,
    input_names: Sequence[str] | None,
    target_names: Sequence[str] | None,
    settings: Settings | None,
    features: Sequence[FeatureMap],
) -> None:
    settings = settings or start.settings
    comparisons: list[tuple[str, object, object]] = [
        ("hidden layers", start.settings.hidden, settings.hidden),
        ("activation", start.settings.activation, settings.activation),
    ]
    for kind, old, new, width in (
        ("input", start.input_names, input_names, samples.inputs.shape[1]),
        ("target", start.target_names, target_names, samples.targets.shape[1]),
    ):
        comparisons.append((f"number of {kind}s", len(old), width))
        if new is not None:
            comparisons.append((f"{kind} names", old, checked_names(kind, new, width)))
    remedy = "Match it, or train a new model."
    for what, theirs, ours in comparisons:
        if theirs != ours:
            raise SurrogateError(
                f"The model to start from differs in its {what}: {theirs}, not {ours}. {remedy}"
            )
    if features and tuple(features) != start.features:
        raise SurrogateError(f"The model to start from has other feature maps. {remedy}")
