"""Machines that nothing tells apart. A proof treats each kind once, and so never tries their permutations."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Ints


class Kinds(NamedTuple):
    """The kinds are numbered in the order of their first machines."""

    first: Ints
    size: Ints
    of_machine: Ints

    def machines(self, kind: int) -> list[int]:
        return np.flatnonzero(self.of_machine == kind).tolist()


def find_kinds(*tables: NDArray[Any]) -> Kinds:
    """Two items are of one kind if they have equal entries in each of `tables`."""
    numbers: dict[tuple[bytes, ...], int] = {}
    keys = (tuple(entry.tobytes() for entry in entries) for entries in zip(*tables, strict=True))
    of_machine = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    _, first, size = np.unique(of_machine, return_index=True, return_counts=True)
    return Kinds(first, size, of_machine)
