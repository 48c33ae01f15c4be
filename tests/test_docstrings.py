"""`help()` must be enough to use a public function."""

import inspect
import re

import pytest

import edsim
import optimize
import surrogate

FUNCTIONS = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (edsim, optimize, surrogate)
    for name in package.__all__
    if inspect.isfunction(getattr(package, name))
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_names_every_parameter(name):
    function = FUNCTIONS[name]
    words = set(re.findall(r"\w+", function.__doc__ or ""))
    assert set(inspect.signature(function).parameters) - words == set()
