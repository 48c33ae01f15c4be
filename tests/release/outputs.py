"""What a program can read: the fields of each result, from the smallest runs that fill them."""

import dataclasses
import json
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel

import edsim
import optimize
from tests.release.inputs import run

EXAMPLE_LOG = Path(__file__).parents[2] / "data" / "example_visits.csv"
SHORT = {"run.days": 3, "run.warmup_days": 1, "run.replications": 2}
ONE_WORKER = ("--workers", 1)
INTERVAL = "+-"  # after a field that holds a mean, a low and a high
# The keys in these are content, such as the names of units, and not fields.
KEYED_BY_DATA = (
    *("classes", "units", "cells", "cells.NAME", "bases", "priorities", "variant_measures"),
    *("left_out", "partly_used", "versions"),
)


def fields(results):
    """The names at each place in some nested results. The items of a list share one place."""
    found = defaultdict(set)
    for place, value in results.items():
        _add_fields(found, f"{place}: ", value)
    return {place.rstrip(":. "): sorted(names) for place, names in found.items()}


def _add_fields(found, place, value):
    parts = _parts(value)
    if not parts and isinstance(value, list | tuple):
        for item in value:
            _add_fields(found, place, item)
    for name, part in parts.items():
        name = "NAME" if place.endswith(tuple(f"{key}." for key in KEYED_BY_DATA)) else str(name)
        if {"mean", "low", "high"} <= _parts(part).keys():
            found[place].add(name + INTERVAL)
        else:
            found[place].add(name)
            _add_fields(found, f"{place}{name}.", part)


def _parts(value):
    if isinstance(value, pd.DataFrame):
        return dict.fromkeys([*filter(None, value.index.names), *value.columns])
    if isinstance(value, Mapping | BaseModel):
        return dict(value)
    if dataclasses.is_dataclass(value):
        return {name: part for name, part in vars(value).items() if not name.startswith("_")}
    return value._asdict() if hasattr(value, "_asdict") else {}


def results(folder):
    """Every kind of result, by what a user would do to get it."""
    found = {}
    for name in ("rome", "winter", "ambulance-island"):  # winter has variants
        scenario = folder / f"{name}.toml"
        scenario.write_text(edsim.load_scenario(name).changed(SHORT).text, encoding="utf-8")
        found |= _simulated(name, scenario, folder) | _planned(name, scenario, folder / name)
    found["advise rome --json"] = _json("advise", folder / "rome.toml", "--replications", 10)
    found |= _trained(folder / "rome.toml", folder / "sampled")
    found |= _compared(folder / "rome.toml", folder / "compared")
    return found | _calibrated(folder) | _solved()


def _json(command, *arguments):
    workers = () if command in ("train", "report") else ONE_WORKER
    return json.loads(run(command, *arguments, *workers, "--json"))


def _files(command, folder):
    readers = {".csv": pd.read_csv, ".json": lambda path: json.loads(path.read_bytes())}
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    found = {f"{command}, files": dict.fromkeys(path.name for path in paths)}
    return found | {
        f"{command}, {path.name}": readers[path.suffix](path)
        for path in paths
        if path.suffix in readers
    }


def _simulated(name, scenario, folder):
    log = folder / "log.csv"
    printed = _json("simulate", scenario, "--replications", 2, "--log", log)
    today = edsim.load_scenario(scenario).today
    simulation = edsim.simulate(scenario, [today, today], replications=2, workers=1)
    return {
        f"simulate {name} --json": printed,
        f"simulate {name} --log": pd.read_csv(log),
        f"simulate({name}).table": simulation.table,
        f"simulate({name}).measures": simulation.measures,
        f"simulate({name}).log()": simulation.log(),
        f"simulate({name}).plans": [dict.fromkeys(_parts(plan)) for plan in simulation.plans],
    }


def _planned(name, scenario, out):
    small = ("--method", "random", "--budget", 16, "--validation", 2)
    printed = _json("plan", scenario, "--out", out, *small)
    return {f"plan {name} --json": printed} | _files(f"plan {name}", out)


def _trained(scenario, out):
    found = {
        "sample rome --json": _json("sample", scenario, "-n", 20, "--out", out),
        "train --json": _json("train", out),
        "optimize --json": _json("optimize", out, "--validation", 2),
        "report --json": _json("report", out),
    }
    study = edsim.open_study(out)
    found["Study.samples"], found["Study.front"] = study.samples, study.front
    found["Study.findings"] = dict.fromkeys(_parts(study.findings))
    return found | _files("optimize", out)


def _compared(scenario, out):
    small = ("--budget", 16, "--repeats", 2, "--checkpoints", 1, "--validation", 2)
    printed = _json("compare", scenario, "--methods", "random,dflint", "--out", out, *small)
    return {"compare rome --json": printed} | _files("compare rome", out)


def _calibrated(folder):
    """With arrivals alone there is nothing to fit, which is quick. One row is to be left out."""
    visits = pd.read_csv(EXAMPLE_LOG)[["Arrival Date"]]
    visits.loc[100, "Arrival Date"] = "unknown"
    visits.to_csv(log := folder / "visits.csv", index=False)
    return {"calibrate --json": _json("calibrate", log, "--out", folder / "fitted.toml")}


def _shop(decision, seed):
    demand = np.random.default_rng(seed).poisson(20)
    return 3 * decision["stock"] - 5 * min(decision["stock"], demand)


def _solved():
    space = optimize.Space([optimize.Variable("stock", 0, 40, integer=True)])
    problem = optimize.function_problem(_shop, space, ["loss"])
    return {
        "solve().validation.front": optimize.solve(problem, "random", budget=50).validation.front
    }
