"""Machines that nothing tells apart. A proof treats each kind once, and so never tries their permutations."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Ints


class Kinds(NamedTuple):
    """The machines in kinds of identical ones. Kinds are numbered in the order of their first machines."""

    first: Ints
    """By kind, its first machine."""
    size: Ints
    """By kind, how many machines it has."""
    of_machine: Ints
    """By machine, its kind."""

    def machines(self, kind: int) -> list[int]:
        """Return the machines of one kind."""
        return np.flatnonzero(self.of_machine == kind).tolist()


def find_kinds(*tables: NDArray[Any]) -> Kinds:
    """Sort the items along the first axis of `tables` into kinds: those with equal entries in every table."""
    numbers: dict[tuple[bytes, ...], int] = {}
    keys = (tuple(entry.tobytes() for entry in entries) for entries in zip(*tables, strict=True))
    of_machine = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    _, first, size = np.unique(of_machine, return_index=True, return_counts=True)
    return Kinds(first, size, of_machine)
