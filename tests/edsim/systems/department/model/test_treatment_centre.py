"""`treatment-centre` against a model that we did not write."""

import numpy as np
import pandas as pd
import pytest

from experiments.trials.check_treatment_centre import (
    CLASS_FIGURES,
    PUBLISHED_REPLICATIONS,
    UNIT_FIGURES,
    VARIANTS,
    simulate,
    z_scores,
)

WAIT = {unit: figures[0] for unit, figures in UNIT_FIGURES.items()}

# The base case from 3,000 runs of a separate model with exact Poisson arrivals.
EXACT_RUNS = 3000
EXACT = {
    "00_arrivals": 227.0,
    WAIT["triage"]: 31.4,
    WAIT["registration"]: 102.8,
    WAIT["exam"]: 25.3,
    WAIT["treatment"]: 135.1,
    CLASS_FIGURES["non_trauma"]: 228.1,
    WAIT["stabilisation"]: 152.6,
    WAIT["trauma_treatment"]: 17.7,
    CLASS_FIGURES["trauma"]: 292.4,
    "09_throughput": 166.0,
}


@pytest.fixture(scope="module")
def published(reference_data):
    return pd.read_csv(reference_data / "nelson_treat_sim/published_results.csv", index_col=0)


@pytest.mark.parametrize("variant", VARIANTS)
def test_all_published_figures_are_met_on_their_arrival_process(published, variant):
    ours = simulate(variant, 150, lagging=True)
    z = z_scores(ours, published[variant], PUBLISHED_REPLICATIONS)
    assert len(z) == 16
    assert np.abs(z).max() < 3


def test_the_scenario_as_shipped_meets_the_figures_for_exact_arrivals():
    assert np.abs(z_scores(simulate("base", 1000), pd.Series(EXACT), EXACT_RUNS)).max() < 3


def test_the_comparison_tells_one_variant_from_another(published):
    ours = simulate("exam+1", 50, lagging=True)
    assert np.abs(z_scores(ours, published["base"], PUBLISHED_REPLICATIONS)).max() > 10
