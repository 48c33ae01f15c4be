"""How these files were made. Once format 1 is released, they must never be made again.

python tests/edsim/format_1/make.py
"""

import json
import shutil
from contextlib import chdir
from pathlib import Path

import edsim
from edsim.loading import builtin_scenarios

SHORT = {"run.days": 8, "run.warmup_days": 1, "run.replications": 2}


def make():
    for folder in ("study", "scenarios"):
        shutil.rmtree(folder, ignore_errors=True)
        Path(folder).mkdir()
    scenarios = {}
    for name, text in builtin_scenarios().items():
        Path("scenarios", f"{name}.toml").write_text(text, encoding="utf-8")
        scenarios[name] = edsim.load_scenario(name).spec.model_dump()

    short = edsim.load_scenario("rome").changed({**SHORT, "constraints": ["hours <= 26"]})
    Path("scenario.toml").write_text(short.text, encoding="utf-8")
    study = edsim.plan(
        "scenario.toml", "study", budget=200, options={"members": 2}, validation=4, workers=1
    )
    for rewritten in ("report.html", ".lock"):
        Path("study", rewritten).unlink(missing_ok=True)

    plans = study.front[list(study.surrogate.input_names)].to_numpy(dtype=float)
    expected = {
        "scenarios": scenarios,
        "size": study.size,
        "sample_means": study.samples.mean().to_dict(),
        "predictions": study.surrogate.predict_members(plans).tolist(),
    }
    Path("expected.json").write_text(json.dumps(expected, default=str) + "\n", encoding="utf-8")


if __name__ == "__main__":
    with chdir(Path(__file__).parent):
        make()
