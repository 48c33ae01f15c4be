"""A picture of a model's predictions against the simulated values."""

import textwrap
import warnings
from math import ceil
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optimize.arrays import Floats, Mask
from optimize.files import replacing
from surrogate import Errors, Surrogate
from surrogate.accuracy import without_offsets
from surrogate.data.dataset import Dataset

MOST_POINTS = 1500  # of each kind
MOST_PANELS, COLUMNS = 60, 3
PANEL_INCHES = 4.6
TRAINING_COLOUR, TEST_COLOUR = "#b4bcc4", "#0b5cad"


def draw_fit(model: Surrogate, samples: Dataset, path: Path) -> None:
    """Save a PNG with a panel for each target. The seed effects are taken out of the values."""
    test = ~model.has_trained_on(samples.inputs)
    predicted = model.predict_members(samples.inputs).mean(axis=0)
    simulated = without_offsets(samples, predicted, test).targets
    label = "Simulated, less its seed effect" if np.ptp(samples.groups) else "Simulated"
    names = model.target_names[:MOST_PANELS]
    rows, columns = ceil(len(names) / COLUMNS), min(len(names), COLUMNS)
    figure = Figure((PANEL_INCHES * columns, PANEL_INCHES * rows), layout="constrained")
    for column, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, column + 1)
        _scatter(axes, simulated[:, column], predicted[:, column], test)
        axes.set_xlabel(label)
        axes.set_title(_title(name, model.errors[name]), loc="left", size=10, parse_math=False)
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A name in another script.
        figure.savefig(temporary, dpi=130, format="png")


def _scatter(axes: Axes, simulated: Floats, predicted: Floats, test: Mask) -> None:
    for kind, rows, colour in (("Training", ~test, TRAINING_COLOUR), ("Test", test, TEST_COLOUR)):
        shown = np.flatnonzero(rows)[:: ceil(rows.sum() / MOST_POINTS) or 1]
        label = f"{kind} rows ({rows.sum():,})"
        axes.scatter(simulated[shown], predicted[shown], 12, colour, linewidths=0, label=label)
    ends = (*axes.get_xlim(), *axes.get_ylim())
    span = min(ends), max(ends)
    axes.plot(span, span, "--", color="#333333", linewidth=0.8, label="A perfect prediction")
    axes.set(xlim=span, ylim=span, ylabel="Predicted")
    axes.locator_params(nbins=6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", frameon=False, fontsize=9)


def _title(name: str, errors: Errors) -> str:
    return (
        f"{textwrap.fill(name, 48, max_lines=2)}\nMean test error {errors.test_mae:.3g}; "
        f"a linear model's {errors.linear_test_mae:.3g}"
    )
