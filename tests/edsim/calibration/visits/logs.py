"""Small logs for the tests, and the reader without the fit."""

from functools import cache

import numpy as np
import pandas as pd

import edsim
from edsim.calibration.visits.fitting.parameters import LogSummary, Parameters
from edsim.calibration.visits.model import Form
from edsim.calibration.visits.reading.cleaning import read_log
from edsim.calibration.visits.reading.roles import recognise
from edsim.calibration.visits.streams import find_streams
from edsim.loading import parse_scenario
from edsim.tables import read_table

CLINIC = """
run = {{ days = {days}, warmup_days = 7 }}
arrivals.per_hour = {{ "8-20" = 4, "20-8" = 1.5 }}
units.main.rooms = {{ "8-20" = 2, "20-8" = 1 }}

[classes.urgent]
share = 0.3
steps.triage = {{ minutes = 3, next = "visit" }}
steps.visit.unit = "main"
steps.visit.minutes = {{ distribution = "gamma", mean = 36, sd = 24 }}
{tests}

[classes.minor]
share = 0.7
priority = 2
patience = {{ distribution = "weibull", mean = 150, shape = 2 }}
steps.triage = {{ minutes = 8, next = "visit" }}
steps.visit.unit = "main"
steps.visit.minutes = {{ distribution = "gamma", mean = 20, sd = 14 }}
{tests}
"""


@cache
def clinic_log(weeks, replications=1, *, tests=True, **settings):
    after = 'steps.visit.next = "tests"\nsteps.tests.minutes = 90'
    text = CLINIC.format(days=7 * weeks + 7, tests=after * tests)
    return edsim.simulate(
        parse_scenario(text), replications=replications, workers=1, **settings
    ).log()


def plain_log(weeks=3, an_hour=1.5):
    """To the minute, with independent waits: 5, 25 and 45 minutes on average, by level."""
    rng = np.random.default_rng(0)
    size = int(weeks * 168 * an_hour)
    minutes = np.sort(rng.choice(weeks * 168 * 60, size, replace=False))
    level = rng.choice([1, 2, 3], size, p=[0.2, 0.3, 0.5])
    arrival = pd.Timestamp("2024-03-11") + pd.to_timedelta(minutes, unit="min")
    seen = arrival + pd.to_timedelta(rng.poisson(20 * level - 15), unit="min")
    departure = seen + pd.to_timedelta(rng.integers(20, 200, size), unit="min")
    return pd.DataFrame({"arrival": arrival, "class": level, "seen": seen, "departure": departure})


def read(source, columns=None, labels=None, options=None):
    """The log, its columns, and the account of its rows."""
    reading = recognise(read_table(source, options), columns or {}, labels or {})
    return read_log(reading), reading.columns, reading


def notes(*given):
    return " ".join(read(*given)[2].notes)


def assert_same_visits(one, other):
    for ours, theirs in zip(one.visits, other.visits, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-3)


@cache
def rome_log():
    """Its streams too."""
    return find_streams(read(edsim.simulate("rome", replications=3, workers=1).log())[0], {})


def guessed_model(log, streams, values=(), **form):
    parameters = Parameters(LogSummary(log, streams), Form(**form))
    return parameters.model(parameters.guesses() | dict(values))
