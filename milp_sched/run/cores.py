"""How many cores this process may use."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def available_threads(root: Path = Path("/")) -> int:
    """The cores that the process may run on, or its CPU quota if that is less. `/proc` is under `root`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *filter(None, map(_quota, _groups(root)))])


def _groups(root: Path) -> Iterator[Path]:
    """The folders of the process's control groups, and of those above them, whose quotas also bind it."""
    paths = {}
    for line in _read(root / "proc/self/cgroup").splitlines():
        if found := re.fullmatch(r"\d+:([^:]*):(/.*)", line):
            paths.update(dict.fromkeys(found[1].split(","), found[2]))
    for line in _read(root / "proc/self/mountinfo").splitlines():
        found = re.fullmatch(r"(?:\S+ ){3}(\S+) /(\S*) .* - (cgroup2?) \S* (\S+)", line)
        if not found or (found[3] == "cgroup" and "cpu" not in found[4].split(",")):
            continue
        path = paths.get("cpu" if found[3] == "cgroup" else "")  # version 2 names no controller
        top, mount = _unescaped(found[1]), root / _unescaped(found[2])
        # A container often has only its own part of the tree mounted.
        if path and PurePosixPath(path).is_relative_to(top):
            group = PurePosixPath(path).relative_to(top)
            if ".." not in group.parts:
                yield from (mount / folder for folder in (group, *group.parents))


def _quota(group: Path) -> int | None:
    """In cores, rounded up. No quota is written as "max" in version 2, and as -1 in version 1."""
    text = _read(group / "cpu.max") or " ".join(
        _read(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
    )
    with suppress(ValueError):
        quota, period = map(int, text.split())
        if quota > 0 and period > 0:
            return -(-quota // period)
    return None


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
