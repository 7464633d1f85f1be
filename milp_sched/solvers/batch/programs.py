"""Two time-indexed binary programs (Sousa and Wolsey, 1992) for the batch problem, as sparse matrices.

Each has a variable for every *option*: a job in one mode, with a start and the setup group of its
predecessor. Both maximise the options' profit, in steps of the objective, with at most one option for each
job. If the instance asks for it, some option starts in the first period. Besides:

`packing`
    In each period the shares add up to at most 1, and at most one of two jobs in conflict runs. It leaves
    out the rules on predecessors, so it is exact for an instance without those.
`chain`
    The options form one path through the nodes (group of the last job, period). It is for jobs that run
    one at a time, and leaves out only the forbidden sequences.

Every schedule gives a solution that earns at least as much, since only rules and setups are left out. So each
program's optimum is an upper bound.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from milp_sched.problems.batch.tables import Options, Tables, ends_in_time
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.solvers.backends.matrix import Matrix


class Rows(NamedTuple):
    """A block of constraints: `on_options @ x + on_others @ y <= limit`. Both matrices are sparse."""

    on_options: Any
    limit: Any
    """A number, or one for each row."""
    on_others: Any = None


class Program(NamedTuple):
    """A program whose first columns are the options. Some have other binary columns after those."""

    options: Options
    matrix: Matrix
    complete: Callable[[Floats], Floats]
    """Gives the other columns' values from those of the options."""


def packing(tables: Tables, options: Options, conflicts: bool = True) -> Program:
    """Build the packing program.

    Args:
        tables: The instance.
        options: The columns. The rows are the same whichever are given, so duals carry over.
        conflicts: Whether to include the rows for the conflicts.

    Returns:
        The program. With `same_start`, it has another column for each period, which says that jobs start
        there.
    """
    periods = tables.periods
    share = tables.share[options.mode]
    running = _periods_covered(options.start, options.stop, periods)
    blocks = [*_common_rows(tables, options), Rows(running * share, limit=tables.capacity)]
    if not tables.one_at_a_time:
        blocks += [Rows(running * size, limit) for size, limit in _rounded_shares(tables, share)]
        if conflicts:
            blocks += _conflict_rows(tables, options, sparse.csc_array(running))
    if not tables.same_start or tables.one_at_a_time:
        return Program(options, _matrix(options, blocks), complete=lambda x: np.zeros(0))
    # Jobs start in a period only if its column is 1, and earlier jobs run on in it only if that is 0.
    starting = _one_in_each_column(options.start, periods)
    facility = sparse.eye_array(periods) * tables.capacity
    blocks.append(Rows(starting * share, on_others=-facility, limit=0))
    blocks.append(Rows((running - starting) * share, on_others=facility, limit=tables.capacity))
    return Program(options, _matrix(options, blocks), complete=lambda x: np.minimum(starting @ x, 1))


def packing_size(tables: Tables) -> int:
    """Estimate the nonzeros of the packing program on all options without setups, without listing those."""
    possible = ends_in_time(tables)
    periods_by_mode = tables.duration.sum(axis=1, where=possible)
    if tables.one_at_a_time:
        return int(possible.sum() + periods_by_mode.sum())
    # Each period of an option is in up to three rows on the shares, and in one for each conflict.
    rows = (4 if tables.same_start else 3) + np.diff(tables.first_conflict)[tables.job_of]
    return int(possible.sum() + rows @ periods_by_mode)


def chain(tables: Tables, options: Options) -> Program:
    """Build the chain program, a flow of one unit that leaves no node more often than it arrives.

    Args:
        tables: An instance whose jobs run one at a time.
        options: The columns, with their setups.

    Returns:
        The program. It has another column for each node, the arc that waits there for one period.
    """
    groups = len(tables.setup)
    width = tables.periods + 1
    nodes = groups * width
    leaving = _one_in_each_column(options.after_group * width + options.start, nodes)
    arriving = _one_in_each_column(tables.group[options.job] * width + options.stop, nodes)
    flow = leaving - arriving
    waiting = sparse.kron(sparse.eye_array(groups), sparse.eye_array(width) - sparse.eye_array(width, k=-1))
    supply = np.zeros(nodes)
    supply[-width] = 1  # This is the first period, with no job before.

    def complete(x: Floats) -> Floats:
        return np.cumsum((supply - flow @ x).reshape(groups, width), axis=1).ravel()

    blocks = [*_common_rows(tables, options), Rows(flow, on_others=waiting, limit=supply)]
    return Program(options, _matrix(options, blocks), complete)


def _common_rows(tables: Tables, options: Options) -> list[Rows]:
    """Return the rows that each job runs at most once, and if need be that one starts in the first period."""
    blocks = [Rows(_one_in_each_column(options.job, len(tables.weight)), limit=1)]
    if tables.needs_first_period:
        starts_first = (options.start == 0).astype(float)
        blocks.append(Rows(sparse.csr_array(-starts_first[None]), limit=-1))
    return blocks


def _rounded_shares(tables: Tables, share: Ints) -> list[tuple[Ints, int]]:
    """Return other sizes for the shares, each with a limit that every period of a schedule keeps too.

    They are the dual feasible functions of Fekete and Schepers (2001) of order k = 1 and 2. A share s that is
    no multiple of 1 / (k + 1) becomes floor((k + 1) s) / k. With k = 1, a share above a half counts as the
    whole. A function is used only if it raises some share.
    """

    def rounded(sizes: Ints, order: int) -> Ints:
        whole, rest = np.divmod(sizes * (order + 1), tables.capacity)
        return whole * np.where(rest == 0, order, order + 1)

    return [
        (rounded(share, order), order * (order + 1))
        for order in (1, 2)
        if (rounded(tables.share, order) * tables.capacity > tables.share * order * (order + 1)).any()
    ]


def _conflict_rows(tables: Tables, options: Options, running: Any) -> list[Rows]:
    """Return a row for each period and each pair in conflict, unless their shares already keep them apart."""
    pairs = tables.conflicts[tables.conflicts[:, 0] < tables.conflicts[:, 1]]
    least_share = np.minimum.reduceat(tables.share, tables.first_mode[:-1])
    blocks = []
    for pair in pairs[least_share[pairs].sum(axis=1) <= tables.capacity]:
        members = np.flatnonzero(np.isin(options.job, pair))
        part = running[:, members].tocoo()
        rows = sparse.csr_array((part.data, (part.row, members[part.col])), shape=running.shape)
        blocks.append(Rows(rows, limit=1))
    return blocks


def _one_in_each_column(rows: Ints, height: int) -> Any:
    """Return the matrix in which column k has a single 1, in the row `rows[k]`."""
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))


def _periods_covered(start: Ints, stop: Ints, periods: int) -> Any:
    """Return the matrix in which column k has a 1 in each row from `start[k]` to before `stop[k]`."""
    column_starts = np.append(0, np.cumsum(stop - start))
    rows = np.arange(column_starts[-1]) + np.repeat(start - column_starts[:-1], stop - start)
    return sparse.csc_array((np.ones(len(rows)), rows, column_starts), shape=(periods, len(start))).tocsr()


def _matrix(options: Options, blocks: Sequence[Rows]) -> Matrix:
    """Return the binary program that maximises the options' value under these rows."""
    has_others = any(block.on_others is not None for block in blocks)
    grid = [[block.on_options, block.on_others] if has_others else [block.on_options] for block in blocks]
    rows = sparse.csr_array(sparse.block_array(grid, format="csr"), dtype=float)
    rows.eliminate_zeros()
    limits = np.concatenate(
        [np.full(block.on_options.shape[0], block.limit, dtype=float) for block in blocks]
    )
    columns = rows.shape[1]
    return Matrix(
        cost=np.append(options.value.astype(float), np.zeros(columns - len(options.value))),
        rows=rows,
        row_lower=np.full(len(limits), -np.inf),
        row_upper=limits,
        lower=np.zeros(columns),
        upper=np.ones(columns),
        integer=np.ones(columns, dtype=bool),
        maximize=True,
        step=Fraction(1),
    )
