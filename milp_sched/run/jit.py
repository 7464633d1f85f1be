"""Decorators for Numba kernels: cached on disk, free of the GIL, and compiled outside the time limit.

Use `kernel` for a function that Python calls, and `inner`, `vectorised` or `inline` for one that only other
compiled code calls. Those are stored as part of each kernel that uses them. None may allocate an array.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher

from milp_sched.run.clock import COMPILATION
from milp_sched.run.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` on first use. It must not allocate: its caller provides every array."""
    compiled: Any = _compiled(function)
    compiled._cache = KernelCache(compiled)
    return compiled


def inner(function: F) -> F:
    """A function that only kernels call. It compiles faster than a kernel; calling it from Python crashes."""
    return _compiled(function, no_cpython_wrapper=True)


def vectorised(function: F) -> F:
    """An inner function whose float sums may be reordered, so that its loops use vector instructions."""
    return _compiled(function, no_cpython_wrapper=True, fastmath={"reassoc", "contract", "nsz"})


def inline(function: F) -> F:
    """A small function that only kernels call, and that is merged into them."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def load_cached(value: object) -> None:
    """If `value` is a kernel, load now what it would load at its first calls. Nothing is compiled."""
    if isinstance(value, Dispatcher) and isinstance(value._cache, KernelCache):
        for arguments in value._cache.signatures():
            value.compile(arguments)


def _compiled(function: F, **options: object) -> F:
    # Kernels allocate nothing, so they can do without reference counts, which would dominate their time.
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, **options}
    return numba.njit(**options)(function)


class _PauseClock(event.Listener):
    """Stops the clock of the time limits for as long as Numba compiles."""

    def on_start(self, event: Any) -> None:
        COMPILATION.begin()

    def on_end(self, event: Any) -> None:
        COMPILATION.end()


event.register("numba:compile", _PauseClock())
