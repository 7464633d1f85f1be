"""What a worker can tell of its machine: versions, hardware and memory."""

from __future__ import annotations

import ctypes
import gc
import hashlib
import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from milp_sched.run.cores import available_threads

_PACKAGES = ("milp-sched", "highspy", "ortools", "pyomo", "numba", "numpy")


@cache
def environment() -> dict[str, Any]:
    """`source` is a digest of this package's code, which tells apart two states of one version."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return {
        "versions": {"python": platform.python_version(), **{name: _version(name) for name in _PACKAGES}},
        "source": hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12],
        "host": platform.node(),
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": _field("/proc/cpuinfo", "model name") or platform.processor(),
        "cores": available_threads(),
        "memory_mb": _megabytes("/proc/meminfo", "MemTotal"),
    }


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _field(path: str, name: str) -> str | None:
    with suppress(OSError):
        if found := re.search(rf"^{name}\s*:\s*(.*)", Path(path).read_text(), re.MULTILINE):
            return found[1]
    return None


def _megabytes(path: str, name: str) -> int | None:
    text = _field(path, name)
    return round(int(text.split()[0]) / 1024) if text else None


class PeakMemory:
    """The most resident memory of this process since `reset`, plus that of its children. Linux only."""

    def __init__(self) -> None:
        self._children = 0

    def reset(self) -> None:
        """Give freed memory back to the system, and begin to measure anew."""
        gc.collect()
        with suppress(OSError, AttributeError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")
        self._children = 0

    def sample_children(self) -> None:
        """Note the memory of the children. Call it often, since a child's figure ends with it."""
        with suppress(OSError):
            lists = Path("/proc/self/task").glob("*/children")
            children = [pid for path in lists for pid in path.read_text().split()]
            total = sum(_megabytes(f"/proc/{pid}/status", "VmHWM") or 0 for pid in children)
            self._children = max(self._children, total)

    def megabytes(self) -> int | None:
        """Read the measurement.

        Returns:
            The peak in megabytes, or None on a system other than Linux.
        """
        own = _megabytes("/proc/self/status", "VmHWM")
        return None if own is None else own + self._children
