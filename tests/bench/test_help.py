"""`help()` explains every parameter of the functions for files, and every field of a campaign's classes."""

import inspect
import pkgutil
import re
from importlib import import_module

import pytest

from milp_sched import bench
from milp_sched.api import inputs, reporting, writing


def public(modules, is_wanted):
    return [
        value
        for module in modules
        for name, value in inspect.getmembers(module, is_wanted)
        if value.__module__ == module.__name__ and not name.startswith("_")
    ]


def entries(value):
    return set(re.findall(r"^    \**(\w+): ", inspect.getdoc(value), re.MULTILINE))


@pytest.mark.parametrize("function", public([inputs, reporting, writing], inspect.isfunction))
def test_a_function_explains_its_parameters_and_result(function):
    signature = inspect.signature(function)
    assert set(signature.parameters) <= entries(function)
    assert ("Returns:" in function.__doc__) == (signature.return_annotation != "None")


BENCH = [import_module(f"{bench.__name__}.{module.name}") for module in pkgutil.iter_modules(bench.__path__)]


@pytest.mark.parametrize("kind", public(BENCH, inspect.isclass))
def test_a_class_explains_its_fields(kind):
    assert set(inspect.get_annotations(kind)) == entries(kind)
