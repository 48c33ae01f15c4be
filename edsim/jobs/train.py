"""Train a model, judge it against the one that it continues, and save it."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edsim.errors import InputError, require_within
from edsim.jobs.training.examples import TEST_SHARE, Examples, study_examples, warm_start
from edsim.jobs.training.saving import ORIGIN, beside, change_of_origin, save_model
from edsim.report.figures.predictions import draw_fit
from edsim.results.folder import DATABASE, SURROGATE, only_writer
from edsim.results.study import Study, existing_store
from edsim.results.training import Training
from edsim.tables.names import listed
from optimize.arrays import Floats, Mask
from optimize.methods.adaptive.period_learning import learnt_cycle
from optimize.running.progress import Progress, silent
from surrogate import Surrogate, accuracy
from surrogate.data.choices import spelt
from surrogate.data.dataset import Dataset
from surrogate.features import OneHot
from surrogate.saving import files

if TYPE_CHECKING:
    import pandas as pd

    from edsim.tables import ReadOptions

MOST_TRIALS = 10_000
FEW_TEST_ROWS = 10
CLEARLY_BELOW = 0.8  # of the noise: a lower test error gets a note


def train(
    source: "str | Path | Study | pd.DataFrame",
    out: str | Path | None = None,
    *,
    inputs: Sequence[str] = (),
    targets: Sequence[str] = (),
    start: str | Path | None = None,
    tune: int = 0,
    seed: int = 0,
    reading: "ReadOptions | None" = None,
    progress: Progress = silent,
) -> Training:
    """Train a surrogate on a study's samples or on a table, and save it.

    A model that is replaced is kept beside the new one. A model's `notes["origin"]` names the
    scenario or table that it learnt, and continuing it on another brings a warning.

    Args:
        source: A study or its folder, a table's path, or a data frame.
        out: The folder for the model. By default it goes into the study's folder. For a table it
            takes the place of `start`, unless that is a study's, or else goes beside the table.
        inputs: A table's columns to predict from. By default those of `start`, or else all other
            columns of numbers.
        targets: A table's columns to predict. By default those of `start`.
        start: The folder of a saved model, from whose weights training goes on. The result is saved
            only if it is no worse. A table may lack some of the choices that this model knows, but
            may not bring new ones.
        tune: How many random settings of the network to compare first, by cross-validation.
        seed: The root of all random numbers.
        reading: How to read a table, if that is ambiguous.
        progress: A function that is called with a stage's name, its work done and its total.

    Returns:
        A `Training`, with the new `model`, its test errors and where it was saved.
    """
    require_within("--tune", tune, 0, MOST_TRIALS)
    if tune and start is not None:
        raise InputError("--tune chooses a new network, and --from continues one. Give only one.")
    source = source.folder if isinstance(source, Study) else source
    given = Path(source).expanduser() if isinstance(source, str | Path) else source
    old = None if start is None else Surrogate.load(_model_folder(Path(start)))
    examples = _examples(given, _listed(inputs), _listed(targets), reading, old, tune)
    path = _destination(given, out, start)
    warnings = examples.warnings + ([] if old is None else _check_start(old, str(start), examples))

    study = _study_of(path)
    with only_writer(study) if study else nullcontext():
        rows = examples.weighted_rows
        model = examples.fit(
            start=old if old is None or examples.by_period else warm_start(old, rows),
            trials=tune,
            test_share=TEST_SHARE,
            notes={ORIGIN: examples.origin},
            seed=seed,
            progress=progress,
        )
        model = replace(model, choices=examples.choices)
        test = ~model.has_trained_on(rows.inputs)
        start_errors = {} if old is None else _test_errors(old, rows, test)
        saved = old is None or _for_other_demand(old, model)
        saved = saved or _no_worse(_test_errors(model, rows, test), start_errors, rows)
        earlier = figure = None
        if saved:
            earlier, figure = save_model(model, path), beside(path, "fit.png")
            draw_fit(model, rows, figure)
    if test.sum() < FEW_TEST_ROWS:
        warnings.append(f"The test errors rest on only {test.sum()} row(s). Add samples.")
    noise: dict[str, float | None] = dict.fromkeys(model.target_names)
    if examples.noise is not None:
        noise.update(_test_means(model, examples.noise, rows, test))
    return Training(
        model=model,
        path=path,
        saved=saved,
        noise=noise,
        start_errors=start_errors,
        earlier=earlier,
        figure=figure,
        notes=examples.notes + (_below_noise(model, noise) if examples.shares_seeds else []),
        warnings=warnings,
    )


def _below_noise(model: Surrogate, noise: dict[str, float | None]) -> list[str]:
    """A note for each test error that is implausibly low.

    Where all plans meet the same few seeds, the seed effect varies smoothly with the plan, and the
    network learns it.
    """
    return [
        f"The test error for '{name}' is below the noise. Test and training rows share their "
        "seeds, and so a seed effect: against long-run means, expect an error nearer the noise. "
        "More replications lower it, and more plans do not."
        for name, errors in model.errors.items()
        if (errors.test_mae or 0) < CLEARLY_BELOW * (noise[name] or 0)
    ]


def _listed(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _model_folder(path: Path) -> Path:
    """A study stands for its model."""
    return path / SURROGATE if (path / DATABASE).is_file() else path


def _study_of(model: Path) -> Path | None:
    """The folder of the study whose model this is, if any."""
    folder = model.resolve()
    is_a_studys = folder.name == SURROGATE and (folder.parent / DATABASE).is_file()
    return folder.parent if is_a_studys else None


def _examples(
    source: "Path | pd.DataFrame",
    inputs: list[str],
    targets: list[str],
    reading: "ReadOptions | None",
    start: Surrogate | None,
    trials: int,
) -> Examples:
    if not (isinstance(source, Path) and source.is_dir()):
        from edsim.jobs.training.tables import table_examples  # loads pandas

        return table_examples(source, inputs, targets, reading, start)
    with existing_store(source) as store:
        if inputs or targets:
            raise InputError(
                f"{source}: A study's inputs are its variables, and its targets are all that it "
                "simulates. Leave out --input and --target, which are for tables."
            )
        study = Study(source, store)
        examples = study_examples(str(source), study.scenario, store, start, tuning=trials > 0)
        return replace(examples, warnings=study.sample_corrections + examples.warnings)


def _destination(
    source: "Path | pd.DataFrame", out: str | Path | None, start: str | Path | None
) -> Path:
    """Where the model goes, checked before any time is spent on training."""
    if out is not None:
        path = Path(out)
    elif isinstance(source, Path) and source.is_dir():
        path = source / SURROGATE
    elif start is not None and not _study_of(_model_folder(Path(start))):
        path = Path(start)
    elif isinstance(source, Path):
        path = source.with_name(f"{source.stem}-{SURROGATE}")
    else:
        raise InputError("A data frame has no folder of its own. Give `out` for the model.")
    study = _study_of(path)
    if study and not (isinstance(source, Path) and study.samefile(source)):
        raise InputError(
            f"{path}: This is the model of the study in {study}, and must come from that study's "
            "samples. Choose another folder for --out."
        )
    files.require_replaceable(path)
    return path


def _check_start(start: Surrogate, name: str, examples: Examples) -> list[str]:
    """Refuse a start that cannot be judged, and warn of one that learnt another system."""
    if examples.columns != (start.input_names, start.target_names):
        inputs, targets = (", ".join(names) for names in examples.columns)
        raise InputError(
            f"{name}: It predicts {', '.join(start.target_names)} from "
            f"{', '.join(start.input_names)}, but {examples.name} gives {targets} from {inputs}. "
            "Train without --from."
        )
    for column, known in start.choices.items():
        # A study's network sees a choice's position, so more choices may follow the old ones.
        given = tuple(examples.choices.get(column, ()))
        one_hot = any(isinstance(feature, OneHot) for feature in start.features)
        if (given if one_hot else given[: len(known)]) != known:
            raise InputError(
                f"{name}: It knows {column!r} as one of {listed(map(spelt, known))}, but "
                f"{examples.name} has {listed(map(spelt, given)) or 'numbers'}. "
                "Train without --from."
            )
    if start.has_trained_on(examples.rows.plans).all():
        raise InputError(
            f"{examples.name}: {name} has trained on all these inputs, so none is left to compare "
            "old and new on. Add samples at new inputs, or train without --from."
        )
    if change := change_of_origin(start, examples.origin):
        return [f"{name}: {change} Only its weights carry over, and none of its samples."]
    return []


def _test_errors(model: Surrogate, rows: Dataset, test: Mask) -> dict[str, float]:
    """Mean absolute errors. Each model has the seed effects fitted to its own predictions."""
    predictions = model.predict_members(rows.inputs).mean(axis=0)
    misses = accuracy.without_offsets(rows, predictions, test).targets - predictions
    return _test_means(model, np.abs(misses), rows, test)


def _test_means(model: Surrogate, values: Floats, rows: Dataset, test: Mask) -> dict[str, float]:
    means = np.average(values[test], axis=0, weights=rows.weights[test])
    return dict(zip(model.target_names, means.tolist(), strict=True))


def _for_other_demand(old: Surrogate, new: Surrogate) -> bool:
    """Whether the demand has changed, so that the old model cannot stand in for the new."""
    then, now = learnt_cycle(old), learnt_cycle(new)
    return then is not None and now is not None and not np.allclose(then.exposure, now.exposure)


def _no_worse(new: dict[str, float], old: dict[str, float], rows: Dataset) -> bool:
    """Several targets' errors are added in units of their standard deviations."""
    spreads = rows.targets.std(axis=0)
    changes = np.array([new[name] - old[name] for name in new])
    return bool((changes / np.where(spreads > 0, spreads, 1)).sum() <= 0)
