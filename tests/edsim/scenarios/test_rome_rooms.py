import numpy as np

from edsim import load_scenario
from optimize.problem.seeds import Purpose, seeds


def test_it_is_rome_in_all_but_the_question():
    rome, rooms = (load_scenario(name).spec.model_dump() for name in ("rome", "rome-rooms"))
    del rooms["objectives"]["rooms"], rooms["assumptions"][-1]
    rooms["decisions"]["MIU"]["rooms"] = None
    assert rooms | {"name": rome["name"], "description": rome["description"]} == rome


def test_today_s_plan_waits_as_in_rome_and_costs_its_rooms():
    rome, rooms = (load_scenario(name).problem() for name in ("rome", "rome-rooms"))
    waits = [p.simulator(p.baseline[None], seeds(0, Purpose.SEARCH, 2)) for p in (rome, rooms)]
    np.testing.assert_array_equal(*waits)
    assert len(rooms.space) == 21
    assert rooms.formulas(rooms.space.distinct(rooms.baseline[None])).tolist() == [[72, 6 * 2 + 1]]
