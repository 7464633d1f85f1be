"""One machine's jobs and setups, arranged for the kernels in `path_search`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.makespan.structure import keeps_release_order, release_order
from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import NEVER, Ticks, setups_among
from milp_sched.solvers.makespan.path_search import Graph


def machine_graph(ticks: Ticks, machine: int, longest: int, cell: int) -> Graph:
    setup = _setups(ticks, machine, longest)
    return _graph(ticks, machine, longest, cell, setup, setup.min(axis=0))


def run_graph(ticks: Ticks, machine: int, longest: int, cell: int) -> Graph:
    """For `run_table`: no setup counts as work, and the jobs of a run follow in order of release."""
    setup, jobs = _setups(ticks, machine, longest), len(ticks.release)
    place = np.argsort(release_order(ticks))
    backwards = (ticks.group[:, None] == ticks.group) & (place[:, None] > place)
    setup[:-1][backwards] = NEVER
    graph = _graph(ticks, machine, longest, cell, setup, 0)
    if not keeps_release_order(ticks, machine):
        return graph
    bits = np.packbits(np.pad(backwards.T, ((0, 0), (0, 64 - jobs % 64))), axis=1, bitorder="little")
    return graph._replace(barring=np.ascontiguousarray(bits).view("<i8").astype(np.int64))


def _allowed(ticks: Ticks, machine: int, longest: int) -> NDArray[np.bool_]:
    processing = ticks.processing[machine]
    return (processing > 0) & (ticks.release + processing <= longest)


def _setups(ticks: Ticks, machine: int, longest: int) -> Ints:
    """By the job before, with a last row for a first job."""
    setup = np.vstack(
        [setups_among(ticks, machine, np.arange(len(ticks.release))), ticks.first_setup[machine]]
    )
    np.fill_diagonal(setup, NEVER)
    setup[:-1][~_allowed(ticks, machine, longest)] = NEVER
    return setup


def _graph(ticks: Ticks, machine: int, longest: int, cell: int, setup: Ints, shortest: Ints | int) -> Graph:
    processing, allowed = ticks.processing[machine], _allowed(ticks, machine, longest)
    extra = np.where(allowed & (setup + processing <= longest), setup - shortest, NEVER)
    successor = np.argsort(extra, axis=1, kind="stable")
    extra = np.take_along_axis(extra, successor, axis=1)
    work = np.where(allowed, processing + shortest, 0)
    return Graph(
        work=work,
        earliest_end=np.maximum(work, ticks.release + processing),
        successor=successor.astype(np.int16),
        extra=extra,
        degree=(extra < NEVER).sum(axis=1),
        work_cells=work // cell,
        extra_cells=((np.minimum(extra, longest) + np.append(work % cell, 0)[:, None]) // cell).astype(
            np.int32
        ),
        cell=cell,
        barring=np.zeros((len(work), 0), dtype=np.int64),
    )


def restricted(graph: Graph, kept: NDArray[np.bool_]) -> Graph:
    """The graph with only the `kept` jobs."""
    rows = np.append(np.flatnonzero(kept), len(kept))
    usable = kept[graph.successor[rows]] & (graph.extra[rows] < NEVER)
    order = np.argsort(~usable, axis=1, kind="stable")[:, : len(rows)]

    def packed(by_rank: np.ndarray) -> np.ndarray:
        result = np.zeros((len(by_rank), order.shape[1]), dtype=by_rank.dtype)
        result[rows] = np.take_along_axis(by_rank[rows], order, axis=1)
        return result

    degree = np.zeros_like(graph.degree)
    degree[rows] = usable.sum(axis=1)
    return graph._replace(
        work=graph.work * kept,
        work_cells=graph.work_cells * kept,
        successor=packed(graph.successor),
        extra=packed(graph.extra),
        extra_cells=packed(graph.extra_cells),
        degree=degree,
    )
