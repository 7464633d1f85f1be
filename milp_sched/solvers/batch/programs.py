"""Time-indexed binary programs (Sousa and Wolsey, 1992) over options, in steps of the objective.

    maximise value @ x  with  at most one option for each job, and
      packing:  in each period the shares add up to at most 1, and jobs in conflict to at most 1
      chain:    the options form one path through the nodes (group of the last job, period)

Every schedule gives a solution that earns at least as much, since both leave out only rules and setups.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from milp_sched.problems.batch.tables import Options, Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.solvers.backends.matrix import Matrix

Block = tuple[Any, Any]
"""Rows and their limit."""


class Program(NamedTuple):
    """The first columns are the options. `complete` gives the other columns' values from theirs."""

    options: Options
    matrix: Matrix
    complete: Callable[[Floats], Floats]


def packing(tables: Tables, options: Options, conflicts: bool = True) -> Program:
    """Everything but the rules on predecessors. The rows do not depend on which options are given."""
    periods, share = tables.periods, tables.share[options.mode]
    cover = _cover(options.start, options.stop, periods)
    blocks = [*_common(tables, options), (cover * share, tables.capacity)]
    if not tables.serial:
        blocks += [(cover * size, limit) for size, limit in _rounded_shares(tables, share)]
    if conflicts and not tables.serial:
        blocks += _conflicts(tables, options, sparse.csc_array(cover))
    if not tables.same_start or tables.serial:
        return Program(options, _matrix(options, blocks, []), lambda x: np.zeros(0))
    starts, one = _at(options.start, periods), sparse.eye_array(periods) * tables.capacity
    opened = [(starts * share, -one, 0), ((cover - starts) * share, one, tables.capacity)]
    return Program(options, _matrix(options, blocks, opened), lambda x: np.minimum(starts @ x, 1))


def packing_size(tables: Tables, options: Options) -> int:
    rows = 1 if tables.serial else 3 + tables.same_start + np.diff(tables.first_rival)[options.job]
    return int((1 + rows * (options.stop - options.start)).sum())


def chain(tables: Tables, options: Options) -> Program:
    """One job at a time, as a path through the nodes (group of the last job, period).

    The other columns are the arcs that let a period pass. Forbidden sequences are not among the rows.
    """
    groups, width = len(tables.setup), tables.periods + 1
    nodes = groups * width
    flow = _at(options.source * width + options.start, nodes) - _at(
        tables.group[options.job] * width + options.stop, nodes
    )
    waiting = sparse.kron(sparse.eye_array(groups), sparse.eye_array(width) - sparse.eye_array(width, k=-1))
    supply = np.zeros(nodes)
    supply[-width] = 1
    matrix = _matrix(options, _common(tables, options), [(flow, waiting, supply)])
    return Program(
        options, matrix, lambda x: np.cumsum((supply - flow @ x).reshape(groups, width), axis=1).ravel()
    )


def _common(tables: Tables, options: Options) -> list[Block]:
    opening = sparse.csr_array(-1.0 * (options.start == 0)[None])
    return [(_at(options.job, len(tables.weight)), 1), *([(opening, -1)] if tables.must_open else [])]


def _rounded_shares(tables: Tables, share: Ints) -> list[tuple[Ints, int]]:
    """The dual feasible functions of Fekete and Schepers (2001), where they raise some share."""

    def rounded(sizes: Ints, order: int) -> Ints:
        whole, rest = np.divmod(sizes * (order + 1), tables.capacity)
        return whole * np.where(rest == 0, order, order + 1)

    return [
        (rounded(share, order), order * (order + 1))
        for order in (1, 2)
        if (rounded(tables.share, order) * tables.capacity > tables.share * order * (order + 1)).any()
    ]


def _conflicts(tables: Tables, options: Options, cover: Any) -> list[Block]:
    pairs = tables.rivals[tables.rivals[:, 0] < tables.rivals[:, 1]]
    least = np.minimum.reduceat(tables.share, tables.first_mode[:-1])
    blocks = []
    for pair in pairs[least[pairs].sum(axis=1) <= tables.capacity]:
        members = np.flatnonzero(np.isin(options.job, pair))
        part = cover[:, members].tocoo()
        blocks.append((sparse.csr_array((part.data, (part.row, members[part.col])), shape=cover.shape), 1))
    return blocks


def _at(rows: Ints, height: int) -> Any:
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))


def _cover(start: Ints, stop: Ints, periods: int) -> Any:
    edges = np.append(0, np.cumsum(stop - start))
    rows = np.arange(edges[-1]) + np.repeat(start - edges[:-1], stop - start)
    return sparse.csc_array((np.ones(len(rows)), rows, edges), shape=(periods, len(start))).tocsr()


def _matrix(options: Options, blocks: list[Block], extended: list[tuple[Any, Any, Any]]) -> Matrix:
    """`extended` holds the blocks that also have entries in the other columns."""
    grid = [[rows] for rows, _ in blocks]
    if extended:
        grid = [[rows, None] for rows, _ in blocks] + [[rows, others] for rows, others, _ in extended]
    rows = sparse.csr_array(sparse.block_array(grid, format="csr"), dtype=float)
    rows.eliminate_zeros()
    limits = np.concatenate(
        [np.full(block[0].shape[0], block[-1], dtype=float) for block in (*blocks, *extended)]
    )
    count = rows.shape[1]
    cost = np.append(options.value.astype(float), np.zeros(count - len(options.value)))
    return Matrix(
        cost=cost,
        rows=rows,
        row_lower=np.full(len(limits), -np.inf),
        row_upper=limits,
        lower=np.zeros(count),
        upper=np.ones(count),
        integer=np.ones(count, dtype=bool),
        maximize=True,
        step=Fraction(1),
    )
