"""Compiled kernels on disk.

Numba's own cache chooses the folder, and turns compiled code into bytes and back. This module replaces only
the part that decides whether a file is still good, where Numba's would run stale or wrong code:

- It notices a change only in a kernel's own file. But compiled code also holds the functions that it calls,
  the constants that they read and the positions of named tuples' fields, which are often in other files.
- It does not tell code with bounds checks from code without.
- A kernel's signatures share one index file, which processes that compile at the same time can mix up.

So each file here starts with a digest of everything that its kernel reaches: the byte code, the values that
it names, and the same for each function that it calls. They are read as they are in memory, which makes it
immaterial where they are defined and how they are imported. A file with another digest is compiled anew.
"""

from __future__ import annotations

import hashlib
import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, config, serialize, sigutils, types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

from milp_sched.errors import InputError
from milp_sched.io.files import replacing
from milp_sched.io.text import notice
from milp_sched.run.clock import LOADING
from milp_sched.run.startup import BEFORE_COMPILING

_FORMAT = 1
"""Raise it when the contents of a cache file change."""
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "DEBUGINFO_DEFAULT")
"""Numba's settings that change the code it makes."""
_LIBRARIES = sys.stdlib_module_names | {"numba", "numpy"}
"""Their versions stand for their contents."""
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_states: dict[object, set[str]] = {}
"""Each state in which this process has seen a function."""


class _UncachableError(Exception):
    """The kernel depends on something whose changes could go unnoticed."""


class _Description:
    """Turns what a function uses into plain data that is the same in every process."""

    def __init__(self, names: tuple[str, ...] = ()) -> None:
        self.callees: list[Any] = []
        self._names = names
        self._modules: set[ModuleType] = set()

    def members(self, namespace: dict[str, Any]) -> object:
        """Describe the entries of `namespace` that the code names.

        Code lists the names of globals and of attributes together, so this may cover more than it uses.
        """
        return [(name, self.of(namespace[name])) for name in self._names if name in namespace]

    def of(self, value: Any) -> object:
        """Describe one value. A function of ours is only named, and is added to `callees`."""
        if type(value) in _PLAIN:
            return value
        if isinstance(value, slice):  # from Python 3.14 on, one can be a constant of the code
            return "slice", self.of((value.start, value.stop, value.step))
        if isinstance(value, tuple):
            return self.of(type(value)), [self.of(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self.of(item)) for item in value)
        if isinstance(value, np.ndarray | np.generic):
            return repr(value.dtype), value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, np.dtype | np.ufunc):
            return repr(value)
        if isinstance(value, Enum):
            return self.of(type(value)), value.name
        if isinstance(value, CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_exceptiontable
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
            return value.co_code, shape, names, self.of(value.co_consts)
        if isinstance(value, types.Omitted):
            return "omitted", self.of(value.value)
        if isinstance(value, types.Type):
            return type(value).__name__, value.name, self.of(value.key)
        if isinstance(value, ModuleType):
            if _is_library(value.__name__) or value in self._modules:
                return value.__name__
            self._modules.add(value)
            return value.__name__, self.members(vars(value))
        return self._of_callable(value) if callable(value) else self._of_other(value)

    def _of_callable(self, value: Any) -> object:
        name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        if all(name) and _is_library(name[0]) and not hasattr(value, "_fields"):
            return name
        if isinstance(value, _Intrinsic):  # it writes code with the help of its whole module
            return name, hashlib.sha256(Path(value._defn.__code__.co_filename).read_bytes()).digest()
        if isinstance(value, Dispatcher | FunctionType):
            self.callees.append(value)
            return name
        if isinstance(value, type) and issubclass(value, tuple):
            return name, getattr(value, "_fields", None), self.of(getattr(value.__new__, "__defaults__", ()))
        if isinstance(value, type) and issubclass(value, Enum):
            return name, [(key, self.of(member.value)) for key, member in value.__members__.items()]
        raise _UncachableError(value)

    def _of_other(self, value: object) -> object:
        if isinstance(value, list | dict):  # Numba refuses these, so only an attribute of that name is meant
            return type(value).__name__
        raise _UncachableError(value)


def _is_library(module: str | None) -> bool:
    return module is not None and module.partition(".")[0] in _LIBRARIES


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _settings() -> object:
    return [getattr(config, name, None) for name in _SETTINGS]


def _state(compiled: Any) -> tuple[str, list[Any]]:
    """A digest of one function with the values that it reads, and the functions that it names."""
    function = getattr(compiled, "py_func", compiled)
    description = _Description(tuple(dict.fromkeys(_names_in(function.__code__))))
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    options = tuple(sorted(getattr(compiled, "targetoptions", {}).items()))
    own = description.of((function.__code__, function.__defaults__, cells, options))
    return _hash(own, description.members(function.__globals__), _settings()), description.callees


def _digest(compiled: Any) -> str:
    """A digest of a kernel and of every function that it reaches."""
    reached, parts, changed = [compiled], [], False
    for function in reached:
        state, callees = _state(function)
        reached += [callee for callee in dict.fromkeys(callees) if callee not in reached]
        parts.append((state, [reached.index(callee) for callee in callees]))
        _states.setdefault(function, set()).add(state)
        changed |= len(_states[function]) > 1
    if changed:  # a constant was set anew, and code that is already compiled may hold either value
        raise _UncachableError(compiled)
    return _hash(parts)


class _SignaturePickler(pickle.Pickler):
    """Numba pickles a named tuple's type with its fields, and once unpickled that type replaces the true
    one throughout the process. This takes the fields from the class as it is when the pickle is read."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.BaseNamedTuple):
            return types.BaseTuple.from_types, (tuple(value), value.instance_class)
        return NotImplemented


class KernelCache(caching.NullCache):
    """A file for each signature of a kernel: the kernel's digest, the signature, and the compiled code.

    With no index to share, processes that compile at the same time cannot mix up their entries.
    """

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled

    @cached_property
    def _store(self) -> Any:
        """Its folder is the first writable one of NUMBA_CACHE_DIR, `__pycache__` and the user's cache."""
        try:
            return caching.CompileResultCacheImpl(self._compiled.py_func)
        except RuntimeError:
            return None

    @property
    def cache_path(self) -> str | None:
        return self._store.locator.get_cache_path() if self._store else None

    def _prefix(self) -> str:
        """The start of the kernel's file names, which differs by library versions and processor."""
        function = self._compiled.py_func
        versions = _FORMAT, sys.version, numba.__version__, llvmlite.__version__, np.__version__
        processor = self._compiled.targetctx.codegen().magic_tuple()
        build = _hash(function.__module__, function.__qualname__, versions, processor, _settings())
        return f"{Path(function.__code__.co_filename).stem}.{function.__name__}-{build}"

    def _path(self, arguments: tuple[Any, ...]) -> Path:
        """The name covers the argument types, down to the fields of named tuples within named tuples."""
        return Path(self.cache_path or "", f"{self._prefix()}-{_hash(_Description().of(arguments))}.nbc")

    def signatures(self) -> list[tuple[Any, ...]]:
        """The argument types for which fresh code is on disk."""
        found = []
        for path in Path(self.cache_path).glob(f"{self._prefix()}-*.nbc") if self.cache_path else ():
            with suppress(Exception), path.open("rb") as file:
                if pickle.load(file) == _digest(self._compiled):
                    arguments = pickle.load(file)
                    if self._path(arguments) == path:
                        found.append(arguments)
        return found

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba calls this before it compiles. Return the compiled code, or None to have it compiled."""
        with LOADING.running():
            code = self._load(tuple(sigutils.normalize_signature(signature)[0]), context)
        if code is None and (before_compiling := BEFORE_COMPILING.get()) is not None:
            before_compiling()
        return code

    def _load(self, arguments: tuple[Any, ...], context: Any) -> Any:
        with suppress(Exception):  # whatever is wrong with the file, compiling replaces it
            digest = _digest(self._compiled)
            if self._store:
                with self._path(arguments).open("rb") as file:
                    if pickle.load(file) == digest:
                        context.refresh()
                        pickle.load(file)  # the signature in the form that `signatures` reads
                        saved, code = pickle.load(file)
                        if saved == arguments:
                            return self._store.rebuild(context, code)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Numba calls this after it has compiled. The file is written whole or not at all."""
        if not self._store:
            return _say_unsaved()
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        contents = io.BytesIO()
        try:
            path = self._path(arguments)
            pickle.dump(_digest(self._compiled), contents)
            _SignaturePickler(contents).dump(arguments)
        except (_UncachableError, pickle.PicklingError, AttributeError):  # the last two for a local class
            return None
        if self._store.check_cachable(result):
            contents.write(serialize.dumps((arguments, self._store.reduce(result))))
            try:
                self._store.locator.ensure_cache_path()
                with replacing(path) as draft:
                    draft.write_bytes(contents.getvalue())
            except (OSError, InputError):
                _say_unsaved()
        return None


@cache
def _say_unsaved() -> None:
    notice(
        "compiled code cannot be saved, so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written."
    )
