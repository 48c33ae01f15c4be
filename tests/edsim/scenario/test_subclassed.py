import numpy as np
import pytest

import edsim
from edsim.loading import SYSTEMS
from edsim.report.text.systems import text_of
from edsim.scenario import Scenario, Spec
from optimize import Space, Variable, function_problem


class ShopSpec(Spec):
    demand: float = 3.0


class NoMeasures:
    paths = ()


class Shop(Scenario):
    """Written as the first release's development page said."""

    spec_type = ShopSpec
    _replayable = False

    def _problem(self, engine):
        def miss(decision, seed, demand=self.spec.demand):
            return {"miss": abs(decision["stock"] - demand)}

        space = Space([Variable("stock", 0, 10)])
        return function_problem(miss, space, ["miss"])

    def _linear_costs(self):
        return {}

    def _refusal(self, plan):
        return None

    def _meter(self, engine, *, brief=False):
        return NoMeasures()

    def _in_brief(self, decision):
        return {"on the shelf": f"{decision['stock']:g}"}

    _measure_tables = _warnings = _log = _replay = lambda *_: []


def test_a_subclass_of_scenario_is_still_a_system(tmp_path, monkeypatch):
    monkeypatch.setitem(SYSTEMS, "shop", f"{__name__}:Shop")
    (path := tmp_path / "shop.toml").write_text('system = "shop"\nconstraints = ["stock <= 9"]')
    shop = edsim.load_scenario(path)
    assert isinstance(shop, Shop)
    assert not shop.problem().space.feasible(np.array([[9.5]]))[0]
    assert text_of(shop.system).in_brief({"stock": 8}) == {"on the shelf": "8"}
    for scenario, miss in ((shop, 5), (shop.changed({"demand": 7}), 1)):
        table = edsim.simulate(scenario, {"stock": 8}, workers=1).table
        assert table["miss"][0] == pytest.approx(miss)
