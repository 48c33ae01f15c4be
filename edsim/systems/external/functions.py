"""A scenario for a function that is at hand, as in a script or a notebook."""

import inspect
import pickle
import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import partial
from hashlib import sha256
from typing import Any

import cloudpickle
import numpy as np
import tomlkit

from edsim.errors import InputError
from edsim.scenario import Scenario
from edsim.systems.external.sources import SentFunction
from edsim.systems.external.system import External
from optimize.problem.functions import Function

Tables = Mapping[str, Mapping[str, Any]]

_ADDRESS = re.compile(r" at 0x[^>]*")


def function_scenario(
    function: Function | None,
    variables: Tables,
    objectives: Tables | Sequence[str],
    *,
    limits: Tables | None = None,
    constraints: Sequence[str] = (),
    features: Sequence[str] = (),
    name: str | None = None,
    replications: int | None = None,
    budget: int | None = None,
    time_limit_seconds: float | None = None,
    version: str | int | None = None,
) -> Scenario:
    """Make a `Scenario` of your own simulator, for `edsim.plan`, `edsim.simulate` and the rest.

    `function(decision, seed)` runs one replication. It gets a dict of the variables' values and an
    integer seed, and returns a dict of outputs, or a number if there is only one. It is copied now,
    with the variables that it uses, and runs in other processes. With None in its place, you run
    the simulator yourself: see `edsim.ask`.

    The other arguments are the keys of a problem file.

    - `variables` has a dict for each variable, by name: `min` and `max`, or else `choices`, and
      optionally `integer`, `step`, `log` and `today`.
    - `objectives` names the outputs to minimise. It may instead have a dict for each objective,
      with keys such as `maximize`, `output`, `label`, `unit`, or a `formula` of the variables.
    - `limits` has a dict for each output whose mean is bounded, with `at_least` or `at_most`.
    - `constraints` are linear rules on the variables, such as "doctors + nurses <= 12".
    - `features` are expressions of the variables, which the surrogate gets as further inputs.
    - `name` is the title of reports. It is the function's name by default.
    - `replications` is the number of runs in one evaluation of a plan, 10 by default.
    - `budget` is the number of replications that a search may use by default.
    - `time_limit_seconds` ends a replication that takes longer, an hour by default.
    - `version` tells the simulator's versions apart. By default it is a digest of the function's
      source, so that a study refuses a function that has been edited since.

    A mistake in any of them raises an `InputError`.
    """
    if function is not None and not callable(function):
        raise InputError(f"{function!r} is no function. Give the function itself, uncalled.")
    own_name = getattr(function, "__name__", type(function).__name__)
    simulator: dict[str, Any] = {
        "function": f"{getattr(function, '__module__', None)}:{own_name}",
        "time_limit_seconds": time_limit_seconds,
        "version": _digest(function) if version is None else version,
    }
    if function is None:
        own_name, simulator = "Own simulator", {"table": "csv", "version": version}
    if not isinstance(objectives, Mapping):
        objectives = {goal: {} for goal in _listed(objectives)}
    table = {
        "system": "external",
        "name": own_name if name is None else name,
        "constraints": _listed(constraints),
        "features": _listed(features) or None,
        "simulator": simulator,
        "run": {"replications": replications, "budget": budget},
        "variables": variables,
        "objectives": objectives,
        "limits": limits,
    }
    try:
        text = tomlkit.dumps(_plain(table))
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{own_name}: The arguments must be as in a problem file: plain numbers, text, lists "
            f"and dicts, such as {{'x': {{'min': 0, 'max': 1}}}} ({error})."
        ) from None
    try:
        sent = SentFunction(cloudpickle.dumps(function))
    except (TypeError, ValueError, RuntimeError, pickle.PicklingError) as error:
        raise InputError(
            f"{own_name}: Cannot copy the function ({error}). Open files and connections inside it."
        ) from None
    return Scenario(text, tomllib.loads(text), own_name, External, sent)


def _listed(texts: Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _plain(value: Any) -> Any:
    """As TOML can hold it: without None, and with Python's own numbers."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _digest(function: Any) -> str:
    return sha256(_definition(function).encode()).hexdigest()[:12]


def _definition(function: Any) -> str:
    """The source where Python has it, or else the compiled code, without memory addresses."""
    if isinstance(function, partial):
        bound = repr((function.args, function.keywords))
        return _definition(function.func) + _ADDRESS.sub("", bound)
    try:
        return inspect.getsource(function if inspect.isroutine(function) else type(function))
    except (OSError, TypeError):
        code = getattr(function, "__code__", None)
        parts = (code.co_code, code.co_consts, code.co_names) if code else type(function)
        return _ADDRESS.sub("", repr(parts))
