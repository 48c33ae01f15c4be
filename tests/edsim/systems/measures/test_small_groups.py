"""A small group is pooled, an empty one is refused, and nobody is left out for being lost."""

import numpy as np
import pytest

import edsim
from edsim.errors import InputError
from optimize.judging.intervals import intervals
from optimize.problem.seeds import Purpose, seeds
from tests.edsim.systems.ambulance.builders import service
from tests.edsim.systems.department.builders import (
    assert_mean,
    department,
    exponential,
    measure,
    visiting,
)

STAY = 100.0  # minutes, exponential, with no queue
P90 = STAY * np.log(10)


def with_rare_class(share=0.02, **tables):
    """About one patient of that class in a replication."""
    classes = {
        "usual": visiting(share=1 - share, minutes=5),
        "rare": visiting(share=share, minutes=exponential(STAY)),
    }
    objectives = {
        "long": {"measure": "stay_p90", "class": "rare"},
        "mean": {"measure": "stay_mean", "class": "rare"},
        "soon": {"measure": "stay_within", "minutes": STAY, "class": "rare"},
    }
    usual = {"arrivals": {"per_hour": 2}, "units": {"clinic": {"rooms": 20}}}
    return department(**usual | {"classes": classes, "objectives": objectives} | tables)


def test_simulating_pools_a_small_group_over_the_replications():
    scenario = with_rare_class()
    (plan,) = edsim.simulate(scenario, replications=60, workers=1).plans
    today, runs = scenario.problem().baseline, seeds(0, Purpose.MEASUREMENT, 60)
    logs = [
        scenario.system.log(today, seed, "compiled").query("`class` == 'rare'") for seed in runs
    ]
    assert any(log.empty for log in logs)
    stays = np.concatenate([(log["departure"] - log["arrival"]).dt.total_seconds() for log in logs])
    expected = [np.percentile(stays, 90) / 60, stays.mean() / 60, (stays <= 60 * STAY).mean()]
    assert [each.mean for each in plan.objectives.values()] == pytest.approx(expected)
    assert plan.measures["classes"]["rare"]["stay_p90"] == plan.objectives["long"].model_dump()
    assert not plan.failed


def test_pooled_intervals_hold_the_truth():
    scenario, batches, size = with_rare_class(0.1), 80, 20
    meter = scenario.system.meter("compiled", brief=True)
    runs = seeds(5, Purpose.MEASUREMENT, batches * size)
    (readings,) = meter.read(scenario.problem().baseline[None], runs)
    found = np.array(
        [intervals(meter.pooled(readings[n::batches])[0]) for n in range(batches)], dtype=float
    )
    truth = [P90, STAY, 1 - np.exp(-1)]
    covered = ((found[..., 1] <= truth) & (truth <= found[..., 2])).mean(axis=0)
    assert (covered > 0.95 - 3 * np.sqrt(0.95 * 0.05 / batches)).all()


def test_each_replication_of_a_search_pools_further_runs():
    problem = with_rare_class(0.1).problem()
    values = problem.simulator(problem.baseline[None], seeds(2, Purpose.SEARCH, 100))[0]
    assert_mean(values[:, 0], P90, precision=0.03)
    assert_mean(values[:, 1], STAY, precision=0.04)
    assert_mean(values[:, 2], 1 - np.exp(-1), precision=0.03)


def test_no_plan_wins_by_closing_the_unit_that_is_measured():
    steps = {
        "quick": {"unit": "annex", "minutes": 10, "if_closed": "visit"},
        "visit": {"unit": "clinic", "minutes": 10},
    }
    goal = {"measure": "wait_mean", "unit": "annex"}
    scenario = department(
        units={"clinic": {"rooms": 1}, "annex": {"rooms": 0}},
        classes={"all": {"share": 1, "steps": steps}},
        objectives={"wait": goal},
        limits={"short": goal | {"at_most": 5}},
    )
    problem = scenario.problem()
    sampled = problem.simulator(problem.baseline[None], seeds(0, Purpose.SEARCH, 1))
    assert sampled.ravel().tolist() == [np.inf, 0]  # though it breaks no limit there
    result = edsim.simulate(scenario, replications=2, workers=1)
    (plan,) = result.plans
    assert (plan.objectives["wait"].mean, plan.failed, result.notes) == (None, 0, [])
    assert "Nobody was counted in the mean door-to-doctor time (annex)" in plan.warnings[0]


PATHWAY = {
    "units": {
        "desk": {"rooms": 1, "doctor": False},
        "clinic": {"rooms": 1},
        "lab": {"rooms": 1},
        "spare": {"rooms": 1},
    },
    "classes": {
        "new": {
            "share": 1,
            "patience": 30,
            "steps": {
                "book": {"unit": "desk", "minutes": 2, "next": "visit"},
                "visit": {"unit": "clinic", "minutes": 9, "next": {"tested": 0.5, "exit": 0.5}},
            },
        },
        "tested": {"steps": {"test": {"unit": "lab", "minutes": 9}}},
    },
}


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        (
            {"measure": "wait_mean", "unit": "lab"},
            "unit: Nobody is counted under 'lab'.*queue_wait",
        ),
        ({"measure": "stay_p90", "unit": "desk"}, "unit: Nobody is counted under 'desk'"),
        ({"measure": "present_mean", "unit": "lab"}, "use utilisation"),
        ({"measure": "stay_mean", "class": "tested"}, 'class: .*from = "tested.test"'),
        ({"measure": "queue_wait", "unit": "spare"}, "unit: No patient comes to 'spare'"),
    ],
)
def test_a_group_that_nobody_can_be_in_is_refused(goal, words):
    with pytest.raises(InputError, match=f"objectives.it.*{words}"):
        department(**PATHWAY, objectives={"it": goal})


def test_groups_with_somebody_in_them_are_accepted():
    goals = {
        "gave_up": {"measure": "patients", "unit": "desk"},
        "queue": {"measure": "queue_wait", "unit": "lab"},
        "later": {"measure": "between_mean", "class": "new", "from": "tested.test"},
    }
    assert department(**PATHWAY, objectives=goals).problem().outputs == list(goals)


def test_a_priority_that_no_call_has_is_refused():
    priorities = {"never": {"share": 0}, "all": {"share": 1}}
    with pytest.raises(InputError, match="No call has this priority"):
        service(
            priorities=priorities,
            objectives={"it": {"measure": "response_mean", "priority": "never"}},
        )


def test_those_lost_on_the_way_to_a_step_have_not_reached_it_in_time():
    """Half are bound for the lab. Those who reach it all do so in time."""
    within = {"measure": "between_within", "minutes": 1000}
    scenario = department(
        **PATHWAY,
        run={"days": 7},
        arrivals={"per_hour": 45},
        objectives={"seen": within | {"to": "visit"}, "tested": within | {"to": "test"}},
    )
    problem = scenario.problem()
    seen, tested = problem.simulator(problem.baseline[None], seeds(1, Purpose.MEASUREMENT, 1))[0, 0]
    found = measure(scenario)
    stayed, patients = 1 - found["overall", "left_unseen"][0], found["overall", "patients"][0]
    assert stayed < 0.2
    assert seen == pytest.approx(stayed)
    assert tested == pytest.approx(stayed, abs=4 * np.sqrt(stayed * (1 - stayed) / patients))
