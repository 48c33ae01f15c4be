"""The simulator against queueing theory. Rates are per minute here, and times in minutes."""

from math import factorial

import numpy as np
import pytest

from tests.edsim.systems.department.builders import (
    assert_mean,
    department,
    exponential,
    measure,
    visiting,
)

RATE, SERVICE = 0.2, 10


def queue(rooms, classes, days=100):
    return department(
        run={"days": days, "warmup_days": 1},
        arrivals={"per_hour": 60 * RATE},
        units={"clinic": {"rooms": rooms}},
        classes=classes,
    )


def chance_of_waiting(rooms):
    """Erlang's C formula."""
    load = RATE * SERVICE
    full = load**rooms / factorial(rooms) / (1 - load / rooms)
    return full / (full + sum(load**n / factorial(n) for n in range(rooms)))


@pytest.mark.parametrize(("rooms", "wait"), [(3, 4.444), (4, 0.870)])
def test_erlang_c(rooms, wait):
    classes = {"all": visiting(minutes=exponential(SERVICE), target_minutes=5)}
    found = measure(queue(rooms, classes), 40)
    waiting, decay = chance_of_waiting(rooms), rooms / SERVICE - RATE
    assert waiting / decay == pytest.approx(wait, abs=5e-4)
    assert_mean(found["overall", "wait_mean"], wait, precision=0.015)
    assert_mean(found["overall", "wait_p90"], np.log(waiting / 0.1) / decay, precision=0.02)
    assert_mean(found["overall", "within_target"], 1 - waiting * np.exp(-5 * decay), precision=0.01)
    assert_mean(found["overall", "utilisation"], RATE * SERVICE / rooms, precision=0.01)


def test_erlang_c_in_simpy():
    found = measure(queue(3, {"all": visiting(minutes=exponential(SERVICE))}, 11), 12, "simpy")
    assert_mean(found["overall", "wait_mean"], 4.444, precision=0.08)


def test_cobhams_formula_for_priorities():
    """One room, and a different distribution for each class: only two moments should matter."""
    minutes = {
        "red": {"distribution": "lognormal", "mean": 5, "sd": 3},
        "yellow": exponential(4),
        "green": 3,
    }
    shares, means, squares = np.array([[0.2, 0.3, 0.5], [5, 4, 3], [34, 32, 9]])
    classes = {
        name: visiting(minutes=minutes[name], share=shares[n], priority=n)
        for n, name in enumerate(minutes)
    }
    found = measure(queue(1, classes), 40)
    residual = RATE * shares @ squares / 2
    spare = 1 - np.cumsum([0, *(RATE * shares * means)])
    for name, wait in zip(minutes, residual / (spare[:-1] * spare[1:]), strict=True):
        assert_mean(found["classes", name, "wait_mean"], wait, precision=0.015)


def test_erlang_a_for_leaving_unseen():
    rooms, patience, present = 2, 15, np.arange(200)
    queueing = np.maximum(present - rooms, 0)
    leaving = np.minimum(present, rooms) / SERVICE + queueing / patience
    odds = np.cumprod([1, *(RATE / leaving[1:])])
    wait = queueing @ odds / odds.sum() / RATE
    classes = {"all": visiting(minutes=exponential(SERVICE), patience=exponential(patience))}
    found = measure(queue(rooms, classes), 40)
    assert_mean(found["overall", "wait_mean"], wait, precision=0.01)
    assert_mean(found["overall", "left_unseen"], wait / patience, precision=0.01)


def test_littles_law_holds_under_a_roster_and_a_daily_peak():
    scenario = department(
        run={"days": 77, "warmup_days": 7},
        arrivals={"per_hour": {"8-20": 18, "20-8": 6}},
        units={"clinic": {"rooms": {"9-21": 4, "21-9": 2}}},
        classes={"all": visiting(minutes=exponential(SERVICE))},
    )
    found = measure(scenario, 20)
    queueing = np.mean([found["overall", "queue_by_hour", hour] for hour in range(168)], axis=0)
    wait = found["overall", "wait_mean"]
    # Within a replication it is an identity, but for the few who wait across the period's edges.
    assert queueing == pytest.approx(found["overall", "patients"] * wait / (70 * 1440), rel=0.005)
    assert_mean(queueing / wait, RATE, precision=0.005)
