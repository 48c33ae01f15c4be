import numpy as np
import pytest
import tomlkit
from scipy.linalg import expm

import edsim
from edsim.loading import parse_scenario


def queue(load, **run):
    """M/M/1, with visits of an hour."""
    minutes = {"distribution": "exponential", "mean": 60}
    tables = {
        "run": run,
        "arrivals": {"per_hour": load},
        "units": {"clinic": {"rooms": 1}},
        "classes": {
            "all": {"share": 1, "steps": {"visit": {"unit": "clinic", "minutes": minutes}}}
        },
    }
    return parse_scenario(tomlkit.dumps(tables), "queue.toml")


def exact_waits(load, days, states=150):
    """The mean wait in minutes of an arrival in each hour, from the birth-death chain."""
    rates = np.diag(np.full(states - 1, load), 1) + np.diag(np.ones(states - 1), -1)
    half_hour = expm((rates - np.diag(rates.sum(axis=1))) / 2)
    hour, chances, waits = half_hour @ half_hour, half_hour[0], []
    for _ in range(24 * days):
        waits.append(60 * chances @ np.arange(states))
        chances = chances @ hour
    return np.array(waits)


def warm_up(scenario, replications=100):
    advice = edsim.advise(scenario, replications=replications, workers=1)
    return advice.warmup.iloc[0], advice.headline[-1]


def test_a_queue_near_capacity_shows_the_bias_that_theory_gives():
    found, sentence = warm_up(queue(0.9, days=8, warmup_days=1), 1000)
    exact, error = exact_waits(0.9, 112), (found.bias_high - found.bias) / 1.96
    assert found.verdict == "too short"
    assert found.bias == pytest.approx(exact[24 : 24 * 8].mean() - 540, abs=4 * error)
    assert 10 * error < -found.bias
    assert found.long_run == pytest.approx(540, rel=0.06)
    assert exact[24 * found.mser_days] > 0.9 * 540 > exact[24 * 8]
    assert f"Set `run.warmup_days` to {found.mser_days} or more" in sentence


def test_the_same_queue_is_content_with_a_long_warm_up():
    found, sentence = warm_up(queue(0.9, days=56, warmup_days=42))
    assert found.verdict == "long enough"
    assert "The warm-up of 42 days is long enough" in sentence


def test_a_weekly_cycle_is_not_taken_for_a_cold_start():
    """The queue is empty every Monday morning, so a start from empty is no error at all."""
    busy_weekdays = {"mon-fri 8-18": 1.2, "other": 0}
    found, sentence = warm_up(queue(busy_weekdays, hours=60))
    assert found.verdict == "long enough"
    assert "needs none" in sentence


def test_an_overloaded_queue_never_settles():
    found, sentence = warm_up(queue(1.1, days=30, warmup_days=7), 20)
    assert found.verdict == "never settles"
    assert "no warm-up is long enough" in sentence


def test_each_variant_is_judged_and_the_worst_is_named():
    calm = queue(0.5, days=30, warmup_days=7)
    surge = calm.changed({"variants.surge": {"arrivals": {"scale": 2.4}, "label": "Surge"}})
    advice = edsim.advise(surge, replications=10, workers=1)
    assert advice.warmup.verdict.tolist() == ["long enough", "never settles"]
    assert "today's plan in the variant 'Surge'" in advice.headline[-1]


def test_a_terminating_day_is_left_as_it_is():
    advice = edsim.advise("treatment-centre", replications=10, workers=1)
    assert advice.warmup.empty
    assert "needs no warm-up" in advice.headline[-1]


def test_an_overloaded_fleet_never_settles_and_a_sound_one_does():
    island = edsim.load_scenario("ambulance-island")
    found, _ = warm_up(island, 20)
    response = edsim.simulate(island, workers=1).table.response[0]
    assert (found.verdict, found.long_run) == ("long enough", pytest.approx(response, rel=0.02))
    assert warm_up(island.changed({"arrivals.scale": 4}), 5)[0].verdict == "never settles"


def test_the_advised_replications_give_the_precision_on_other_seeds(short_rome):
    plan = {"miu_open_sun": 9, "miu_close_sun": 15}
    advice = edsim.advise(short_rome, plan, within={"wait": 45}, replications=100, workers=1)
    value, change = (row for _, row in advice.replications.iterrows())
    assert (value.of, change.of) == ("value", "change")
    assert value.replications > 10 * change.replications
    run = edsim.simulate(short_rome, plan, replications=value.replications, seed=1, workers=1)
    assert run.table.wait_high[0] - run.table.wait[0] == pytest.approx(45, rel=0.35)


def test_the_command_prints_and_draws(cli, short_rome, tmp_path):
    plot = tmp_path / "welch.png"
    flags = ["--replications", 10, "--workers", 1, "--set", "miu_close_mon=12"]
    ended = cli("advise", short_rome, *flags, "--plot", plot)
    assert "wait vs today" in ended.out
    assert "The warm-up of 1 day is" in ended.out
    assert plot.read_bytes().startswith(b"\x89PNG")
    printed = cli("advise", short_rome, *flags, "--precision", 0.1, "--json").json
    value, _ = printed["replications"]
    assert value["margin_wanted"] == pytest.approx(0.1 * value["mean"])
    assert [row["plan"] for row in printed["warmup"]] == ["today", "1"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--precision", 5], "For 5%, write 0.05"),
        (["--within", "hours=2"], "No simulated objective or limit is named 'hours'"),
        (["--within", "wait=soon"], "Give a number above zero"),
        (["--replications", 2], "Give 5 to"),
        (["--plot", "welch.xlsx"], "ends in .png"),
    ],
)
def test_bad_input_is_explained(cli, flags, message):
    ended = cli("advise", "rome", *flags)
    assert ended.code == 2
    assert message in ended.err


def test_a_users_own_simulator_gets_advice_on_replications_alone():
    def shop(decision, seed):
        return 100 + decision["stock"] + 10 * np.random.default_rng(seed).normal()

    scenario = edsim.function_scenario(shop, {"stock": {"min": 0, "max": 9, "today": 3}}, ["loss"])
    advice = edsim.advise(scenario, {"stock": 4}, within={"loss": 1}, replications=200, workers=1)
    value, change = advice.replications["replications"]
    assert value == pytest.approx((1.96 * 10) ** 2, rel=4 * np.sqrt(2 / 200))
    assert change == 5  # the noise cancels
    assert "cannot check its warm-up" in advice.headline[-1]
