"""One machine's jobs and setups, arranged for the kernels in `path_search`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.makespan.structure import keeps_release_order, release_order
from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import NEVER, Ticks, setups_among
from milp_sched.solvers.makespan.path_search import Graph, words_for


def machine_graph(ticks: Ticks, machine: int, longest: int, cell: int) -> Graph:
    """Return the graph of `machine` for paths of up to `longest` ticks, on a grid of `cell` ticks."""
    setup = _setups(ticks, machine, longest)
    return _graph(ticks, machine, longest, cell, setup, shortest=setup.min(axis=0))


def run_graph(ticks: Ticks, machine: int, longest: int, cell: int) -> Graph:
    """Return the same for the completion bounds of `run_table`.

    No setup counts as work there, and the jobs of a run follow each other in order of release. Where some
    best sequence has each whole family in that order, all other orders are barred too.
    """
    jobs = len(ticks.release)
    setup = _setups(ticks, machine, longest)
    place = np.argsort(release_order(ticks))
    is_backwards = (ticks.group[:, None] == ticks.group) & (place[:, None] > place)
    setup[:-1][is_backwards] = NEVER
    graph = _graph(ticks, machine, longest, cell, setup, shortest=0)
    if not keeps_release_order(ticks, machine):
        return graph
    padded = np.pad(is_backwards.T, ((0, 0), (0, 64 * words_for(jobs) - jobs)))
    bits = np.packbits(padded, axis=1, bitorder="little")
    return graph._replace(never_after=np.ascontiguousarray(bits).view("<i8").astype(np.int64))


def _allowed(ticks: Ticks, machine: int, longest: int) -> NDArray[np.bool_]:
    """Return, by job, whether it may run on `machine` and can end there by `longest`."""
    processing = ticks.processing[machine]
    return (processing > 0) & (ticks.release + processing <= longest)


def _setups(ticks: Ticks, machine: int, longest: int) -> Ints:
    """Return the setups by the job before, with a last row for the start. Barred ones are `NEVER`."""
    setup = np.vstack(
        [setups_among(ticks, machine, np.arange(len(ticks.release))), ticks.first_setup[machine]]
    )
    np.fill_diagonal(setup, NEVER)
    setup[:-1][~_allowed(ticks, machine, longest)] = NEVER
    return setup


def _graph(ticks: Ticks, machine: int, longest: int, cell: int, setup: Ints, shortest: Ints | int) -> Graph:
    """Return the graph in which the `shortest` part of each job's `setup` counts as its work."""
    processing = ticks.processing[machine]
    allowed = _allowed(ticks, machine, longest)
    extra = np.where(allowed & (setup + processing <= longest), setup - shortest, NEVER)
    successor = np.argsort(extra, axis=1, kind="stable")
    extra = np.take_along_axis(extra, successor, axis=1)
    work = np.where(allowed, processing + shortest, 0)
    lost_by_rounding = np.append(work % cell, 0)[:, None]
    return Graph(
        work=work,
        earliest_end=np.maximum(work, ticks.release + processing),
        successor=successor.astype(np.int16),
        extra=extra,
        degree=(extra < NEVER).sum(axis=1),
        work_cells=work // cell,
        extra_cells=((np.minimum(extra, longest) + lost_by_rounding) // cell).astype(np.int32),
        cell=cell,
        never_after=np.zeros((len(work), 0), dtype=np.int64),
    )


def restricted(graph: Graph, kept: NDArray[np.bool_]) -> Graph:
    """Return the graph with only the `kept` jobs. They keep their numbers."""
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
        work=np.where(kept, graph.work, 0),
        work_cells=np.where(kept, graph.work_cells, 0),
        successor=packed(graph.successor),
        extra=packed(graph.extra),
        extra_cells=packed(graph.extra_cells),
        degree=degree,
    )
