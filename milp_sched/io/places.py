"""Tell faults where they lie in the user's file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from milp_sched.errors import InputError, KeyPath
from milp_sched.io.text import FilePath

Locator = Callable[[KeyPath], str]
"""The place in a file of a path into the JSON form; empty if it is not known."""


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Name the file in any InputError that names none."""
    try:
        yield
    except InputError as error:
        raise InputError(error.faults, error.source or str(path)) from None


@contextmanager
def locating(locate: Locator) -> Iterator[None]:
    """Replace the JSON paths in any InputError by places in the file."""
    try:
        yield
    except InputError as error:
        faults = [replace(fault, place=locate(fault.path) or fault.place) for fault in error.faults]
        raise InputError(faults, error.source) from None
