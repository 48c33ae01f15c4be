"""The worth of quicker handovers, on a front that is worked out on paper."""

import pytest

from edsim.findings import Estimate, MeasuredPlan
from edsim.report.systems.ambulance.words import handover_worth
from tests.edsim.systems.ambulance.builders import service


def plan(ambulances, response, change):
    quicker = {"mean": change, "low": change - 0.1, "high": change + 0.1}
    return MeasuredPlan(
        decision={"at_a": ambulances},
        objectives={"response": Estimate(mean=response, low=None, high=None)},
        limits={},
        changes={},
        measures={"quicker_handover": {"change": quicker}},
    )


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (0, "take about 170 crew hours a week, or 1 crew round"),
        (1, "take about 84 crew hours a week, or 0.5 crews"),  # 11 is half way from 12 to 10
        (2, "spare about 84 crew hours a week, or 0.5 crews"),  # 10 is half way from 11 to 9
    ],
)
def test_the_gain_is_read_off_the_front(place, words):
    scenario = service(
        service={"transport_share": 1},
        hospitals={"H": {"at": [0, 0]}},
        decisions={"add": 2},
        objectives={"response": {"measure": "response_mean"}, "fleet": {"measure": "fleet"}},
    )
    front = [plan(1, 20, -8), plan(2, 12, -1), plan(3, 10, -1)]
    assert words in handover_worth(scenario.system, front, front[place])
