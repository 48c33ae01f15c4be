"""Many plans are measured a few at a time, and printed without being held."""

import json

import pytest

import edsim
from edsim.cli import simulate as command
from edsim.jobs import simulate as job
from edsim.jobs.steps import measuring

PLANS = [{"miu_close_mon": hour} for hour in (14, 20, 15, 14, 16)]  # 20 is today's


@pytest.fixture(scope="module")
def at_once(short_rome):
    return edsim.simulate(short_rome, PLANS, workers=1)


def test_batches_change_nothing_and_each_is_handed_over_before_the_next(
    short_rome, at_once, monkeypatch
):
    monkeypatch.setattr(job, "PLANS_AT_ONCE", 2)
    monkeypatch.setattr(measuring, "PLANS_AT_ONCE", 2)
    shares, handed = [], []
    few = edsim.simulate(
        short_rome,
        PLANS,
        workers=1,
        progress=lambda _, done, total: shares.append(done / total),
        keep=lambda plan: handed.append(shares[-1]) or plan,
    )
    assert few.plans == at_once.plans
    assert handed[0] == handed[1] < handed[2] == handed[3] == handed[4] == 1


def test_the_command_prints_every_measure_and_holds_one_plans(
    cli, short_rome, at_once, tmp_path, monkeypatch
):
    held = []
    monkeypatch.setattr(command, "say_remarks", held.append)
    (tmp_path / "plans.csv").write_text("miu_close_mon\n14\n20\n15\n14\n16\n")
    ended = cli("simulate", short_rome, "--plans", tmp_path / "plans.csv", "--json")
    assert ended.out == json.dumps(at_once.to_dict(), indent=2) + "\n"
    assert [bool(plan.measures or plan.measure_changes) for plan in held[0].plans[1:]] == [
        False
    ] * 4
