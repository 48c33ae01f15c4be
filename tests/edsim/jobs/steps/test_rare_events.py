import pytest
import tomlkit

import edsim
from edsim.loading import parse_scenario

VISIT = {"visit": {"unit": "clinic", "minutes": {"distribution": "exponential", "mean": 10}}}
TABLES = {
    "run": {"days": 11, "warmup_days": 1, "replications": 10},
    "arrivals": {"per_hour": 5},
    "units": {"clinic": {"rooms": 4}},
    "classes": {"most": {"share": 0.9, "steps": VISIT}, "few": {"share": 0.1, "steps": VISIT}},
    "decisions": {"clinic": {"rooms": {"min": 3, "max": 4}}},
    "objectives": {"rooms": {"measure": "rooms"}},
    "limits": {"on_time": {"measure": "within_four_hours", "class": "few", "at_least": 0.9}},
}
MISSED = 3.69 / (10 * 240 * 5 * 0.1)  # the binomial bound for an event that none of them met


def test_a_share_that_never_varied_is_bounded_by_the_size_of_its_group(tmp_path):
    scenario = parse_scenario(tomlkit.dumps(TABLES), "clinic.toml")
    (simulated,) = edsim.simulate(scenario, workers=1).plans
    study = edsim.plan(scenario, tmp_path, method="random", budget=20, validation=10, workers=1)
    for plan in simulated, study.findings.front[0]:
        goal, detail = plan.limits["on_time"], plan.measures["classes"]["few"]["within_four_hours"]
        assert goal.mean == goal.high == 1
        assert 1 - goal.low == pytest.approx(MISSED, rel=0.12)
        assert detail["low"] == pytest.approx(goal.low)
