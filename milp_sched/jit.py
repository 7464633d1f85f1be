"""Decorators for Numba kernels: cached on disk, free of the GIL, and compiled outside the time limit."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from milp_sched.run.clock import COMPILATION

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).parent
_IMPORT = re.compile(r"^from milp_sched\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile `function` on first use. It must not allocate: its caller provides every array."""
    return _compiled(function, cache=True)


def inner(function: F) -> F:
    """A function that only kernels call. It compiles faster than a kernel; calling it from Python crashes."""
    return _compiled(function, no_cpython_wrapper=True)


def vectorised(function: F) -> F:
    """An inner function whose float sums may be reordered, so that its loops use vector instructions."""
    return _compiled(function, no_cpython_wrapper=True, fastmath={"reassoc", "contract", "nsz"})


def inline(function: F) -> F:
    """A small function that only kernels call, and that is merged into them."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def _compiled(function: F, **options: object) -> F:
    # Numba notices a change only in a kernel's own file. It names the cache after the function,
    # so a digest of the imported kernels in that name keeps the cache fresh.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}"
    # Kernels allocate nothing, so they can do without reference counts, which would dominate their time.
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, **options}
    try:
        return numba.njit(**options)(function)
    except RuntimeError:  # no folder to cache in can be written
        return numba.njit(**{**options, "cache": False})(function)


@cache
def _digest(path: Path) -> str:
    sources: dict[Path, str] = {}
    _collect(path, sources)
    return hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()[:10]


def _collect(path: Path, sources: dict[Path, str]) -> None:
    if path in sources or not path.is_file():
        return
    text = path.read_text(encoding="utf-8")
    if sources and "milp_sched.jit" not in text:
        return
    sources[path] = text
    for module, names in _IMPORT.findall(text):
        base = _ROOT.joinpath(*module.split("."))
        for candidate in (base, *(base / name for name in re.findall(r"\w+", names))):
            _collect(candidate.with_suffix(".py"), sources)


class _PauseClock(event.Listener):
    def on_start(self, event: Any) -> None:
        COMPILATION.begin()

    def on_end(self, event: Any) -> None:
        COMPILATION.end()


event.register("numba:compile", _PauseClock())
