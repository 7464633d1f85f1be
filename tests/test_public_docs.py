"""`help()` explains the parameters, the result and the errors of every public function."""

import inspect
import re

import pytest

import milp_sched as ms

FUNCTIONS = [name for name in ms.__all__ if inspect.isfunction(getattr(ms, name))]
RAISES_NOTHING = {"operation"}
"""These only hold their arguments, which are checked where they are used."""


def sections(function):
    """The text under each heading, such as "Args", of the docstring."""
    return dict(re.findall(r"^(\w+):\n((?:    .*\n?)+)", inspect.getdoc(function), re.MULTILINE))


def entries(section):
    """The names that a section explains."""
    return re.findall(r"^    \**(\w+): \S", section, re.MULTILINE)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_its_parameters_result_and_errors(name):
    function = getattr(ms, name)
    signature = inspect.signature(function)
    found = sections(function)
    assert entries(found["Args"]) == list(signature.parameters)
    assert ("Returns" in found) == (signature.return_annotation != "None")
    assert ("InputError" in entries(found.get("Raises", ""))) == (name not in RAISES_NOTHING)
