"""What a user can write: commands and flags, methods and their options, and scenario keys."""

import inspect
import io
import runpy
import sys
import typing
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import typer
from pydantic import BaseModel

import edsim
from edsim.loading import SYSTEMS
from optimize.methods import METHODS, find_method
from tests.release.names import written

PROBLEM_FILE = """
system = "external"
simulator.function = "model.py:simulate"
variables.stock = { min = 0, max = 40 }
objectives.loss = {}
"""


def run(*arguments):
    """What `python -m edsim` prints, though in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["edsim", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            runpy.run_module("edsim", run_name="__main__")
        except SystemExit as ended:
            if ended.code:
                raise AssertionError(f"{' '.join(sys.argv)}: {err.getvalue()}") from None
    return out.getvalue()


def commands():
    """For each command, the forms that it accepts, and those that it cannot do without."""
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as called:
        run()
    top = typer.main.get_command(called.call_args.args[0])
    named = {"edsim": top} | {f"edsim {name}": each for name, each in top.commands.items()}
    accepted, required = {}, {}
    for name, command in named.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        accepted[name] = list(top.context_settings.get("help_option_names", ["--help"]))
        required[name] = []
        for each in command.params:
            place = [f"argument {arguments.index(each) + 1}"] if each in arguments else []
            accepted[name] += place or _forms(each)
            required[name] += (place or each.opts) if each.required else []
    return accepted, required


def _forms(option):
    kind = getattr(option, "type_descriptor", None) or option.type  # by Typer's version
    values = [] if option.is_flag else getattr(kind, "choices", None) or ["VALUE"]
    endings = [f" {getattr(value, 'value', value)}" for value in values] or [""]
    endings += [" again"] * option.multiple
    return [flag + ending for flag in (*option.opts, *option.secondary_opts) for ending in endings]


def methods():
    """Each method's options. They are given by name, so their order is no promise."""
    return {
        name: written(
            option.replace(kind=option.KEYWORD_ONLY)
            for option in list(inspect.signature(find_method(name)).parameters.values())[2:]
            if option.kind is not option.VAR_KEYWORD
        )
        for name in METHODS
    }


def runs_as_a_module(name):
    """Whether `python -m` would find something to run. It is not run: that can take hours."""
    try:
        spec = find_spec(name)
    except ModuleNotFoundError:
        return False
    if spec is None:
        return False
    if spec.submodule_search_locations is not None:
        return find_spec(f"{name}.__main__") is not None
    return "__main__" in Path(spec.origin).read_text(encoding="utf-8")


def scenario_keys(folder):
    """The keys of each table in a scenario file, and the words that a key chooses from."""
    (problem := folder / "problem.toml").write_text(PROBLEM_FILE, encoding="utf-8")
    found = defaultdict(set)
    found["built-in scenarios"], found["systems"] = set(edsim.builtin_scenarios()), set(SYSTEMS)
    for source in ("rome", "ambulance", problem):
        spec = edsim.load_scenario(source).spec
        _add_keys(found, spec.system, type(spec), ())
    return {path: sorted(keys) for path, keys in found.items()}


def _add_keys(found, path, kind, within):
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Literal:
        found[f"{path} ="] |= set(map(str, parts))
    elif origin is typing.Annotated:
        _add_keys(found, path, parts[0], within)
    elif origin is dict:
        _add_keys(found, f"{path}.NAME", parts[1], within)
    elif origin is not None:  # a union or a list
        for part in parts:
            _add_keys(found, path, part, within)
    elif hasattr(kind, "__value__"):  # a type alias
        _add_keys(found, path, kind.__value__, within)
    elif inspect.isclass(kind) and issubclass(kind, BaseModel) and kind not in within:
        for name, field in kind.model_fields.items():
            found[path].add(key := field.alias or name)
            _add_keys(found, f"{path}.{key}", field.annotation, (*within, kind))
