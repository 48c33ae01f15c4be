"""How release ff4a9e4 made these files. They must never be made again.

In a checkout of it: python -m tests.release.saved_ff4a9e4.make
"""

import json
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

import edsim
from edsim.loading import builtin_scenarios
from surrogate import Surrogate
from tests.release.saved import STUDIES, by_hand_scenario, filled_in, patients, predictions

SHORT = {"run.days": 14, "run.warmup_days": 7, "run.replications": 2}
CHANGES = {
    "rome": SHORT,
    "general-hospital": SHORT,
    "winter": {},
    "ambulance-shifts": {"run.replications": 2},
}


def make(visits):
    for folder in ("scenarios", "studies"):
        Path(folder).mkdir()
    for name, text in builtin_scenarios().items():
        Path("scenarios", f"{name}.toml").write_text(text, encoding="utf-8")
    fitted = edsim.calibrate(visits, workers=1).scenario
    Path("scenarios", "calibrated.toml").write_text(fitted.text, encoding="utf-8")
    expected = {
        "patients": {path.stem: patients(path) for path in sorted(Path("scenarios").iterdir())}
    }

    scenarios = {name: edsim.load_scenario(name).changed(CHANGES[name]) for name in CHANGES}
    for name, scenario in (scenarios | {"calibrated": fitted}).items():
        study = edsim.plan(scenario, Path("studies", name), validation=4, workers=1, **STUDIES)
        expected[name] = {
            "size": study.size,
            "sample_means": study.samples.mean(numeric_only=True).to_dict(),
            "predictions": predictions(study.surrogate, study.front),
        }

    # The first round is told, and the second has been sent out.
    edsim.tell("by-hand", filled_in(edsim.ask(by_hand_scenario(), "by-hand")))
    edsim.ask(by_hand_scenario(), "by-hand")

    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(1, 9, (120, 3)), columns=["a", "b", "c"])
    table["wait"] = table["a"] * table["b"] + np.sin(table["c"])
    edsim.train(table, "surrogate", inputs=["a", "b", "c"], targets=["wait"])
    table[:5].to_csv("surrogate.csv", index=False)
    expected["surrogate"] = predictions(Surrogate.load("surrogate"), table[:5])

    for rewritten in ("report.html", ".lock", "*.png"):
        for path in list(Path().rglob(rewritten)):
            path.unlink()
    Path("expected.json").write_text(json.dumps(expected) + "\n", encoding="utf-8")


if __name__ == "__main__":
    log = pd.read_csv("data/example_visits.csv")
    with chdir(Path(__file__).parent):
        make(log)
