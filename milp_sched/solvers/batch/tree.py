"""Branch and bound through time, for a few jobs that share the facility and name predecessors.

At each node another job starts, or the period passes. The bound is the L of `quick`, less the reduced costs
of the choices so far. A state that was reached before with as much profit is dominated (Ibaraki, 1977).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables, options_of, pick_of
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run, slices
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.batch.quick import prices_of

MODE, START, STOP, AFTER, DEADLINE, SAVED = range(6)
"""Columns of a pick. DEADLINE is the first stop among its followers; SAVED its predecessor's earlier one."""
TIME, NEXT_MODE, NEXT_AFTER, PICKS, PROFIT, LOAD = range(6)
"""Columns of a level."""
DEPTH, BEST, FOUND = range(3)
NO_SCHEDULE = -(2**60)


class Tree(NamedTuple):
    elapsed: Floats
    surplus: Floats
    """By period and job, the most that the job earns above its price by starting then or later."""
    kind: Ints
    """Jobs of one kind are interchangeable as predecessors."""
    picks: Ints
    """Row 0 is the initial state; the chosen jobs follow in order of start."""
    levels: Ints
    bounds: Floats
    chosen: Ints
    seen: Ints
    """A hash table of rows (two digests of a state, profit)."""
    best_picks: Ints
    status: Ints
    margin: float


def branch_through_time(run: Run, tables: Tables) -> None:
    """Prove the optimum if the run lasts long enough."""
    tree = _plant(run, tables)
    for piece in slices(run.phase(iterations=None, most_iterations=None)):
        if best := run.best:
            tree.status[BEST] = max(tree.status[BEST], int(best.objective / run.ledger.step))
        _explore(tables, tree, piece.last - piece.first)
        if tree.status[FOUND]:
            picks = tree.best_picks[: tree.status[FOUND]]
            jobs = [NONE, *tables.job_of[picks[1:, MODE]]]
            run.offer([pick_of(tables, row[MODE], row[START], jobs[row[AFTER]]) for row in picks[1:]])
            tree.status[FOUND] = 0
        if tree.status[DEPTH] < 0:
            run.prove_steps(tree.status[BEST])
            return


def _plant(run: Run, tables: Tables) -> Tree:
    jobs, periods, elapsed = len(tables.weight), tables.periods, run.once(prices_of).elapsed
    options, surplus = options_of(tables, False), np.zeros((periods + 1, jobs))
    occupancy_cost = (
        tables.share[options.mode] / tables.capacity * (elapsed[options.stop] - elapsed[options.start])
    )
    np.maximum.at(surplus, (options.start, options.job), options.value - occupancy_cost)
    surplus = np.ascontiguousarray(np.maximum.accumulate(surplus[::-1])[::-1])
    kind = tables.group.copy()
    kind[tables.bars[:, 1]] = len(tables.setup) + tables.bars[:, 1]
    picks, best_picks = np.zeros((2, jobs + 1, 6), dtype=np.int64)
    picks[0, START], picks[0, DEADLINE] = -1, periods + 1
    depth, bound = jobs + periods + 2, elapsed[-1] + surplus[0].sum()
    return Tree(
        elapsed,
        surplus,
        kind,
        picks,
        np.zeros((depth, 6), dtype=np.int64),
        np.full(depth, bound),
        np.zeros(jobs, dtype=np.int64),
        np.zeros((2 ** min(jobs + 9, 24), 3), dtype=np.int64),
        best_picks,
        np.array([0, NO_SCHEDULE if tables.must_open else 0, int(not tables.must_open)]),
        1e-9 * (bound + 1),
    )


@kernel
def _explore(tables: Tables, tree: Tree, steps: int) -> None:
    depth = tree.status[DEPTH]
    while steps > 0 and depth >= 0:
        steps -= 1
        if _start_next(tables, tree, depth) or _pass_period(tables, tree, depth):
            depth += 1
            continue
        count = tree.levels[depth, PICKS]
        depth -= 1
        if depth >= 0 and count > tree.levels[depth, PICKS]:
            tree.chosen[tables.job_of[tree.picks[count, MODE]]] = 0
            tree.picks[tree.picks[count, AFTER], DEADLINE] = tree.picks[count, SAVED]
    tree.status[DEPTH] = depth


@inline
def _job(tables: Tables, tree: Tree, pick: int) -> int:
    return tables.job_of[tree.picks[pick, MODE]] if pick > 0 else NONE


@inline
def _start_next(tables: Tables, tree: Tree, depth: int) -> bool:
    """Open the next child in which a job starts now. Jobs that start together come in order of index."""
    level = tree.levels[depth]
    now, count = level[TIME], level[PICKS]
    needed = tree.status[BEST] + 1 - tree.margin
    for mode in range(level[NEXT_MODE], len(tables.share) if level[LOAD] < tables.capacity else 0):
        job, first, level[NEXT_AFTER] = tables.job_of[mode], level[NEXT_AFTER], 0
        if tree.chosen[job] or level[LOAD] + tables.share[mode] > tables.capacity:
            continue
        share, base = tables.share[mode] / tables.capacity, tree.bounds[depth] - tree.surplus[now, job]
        end = now + tables.duration[mode, now]
        if (
            end > tables.periods
            or base + tables.value[mode, now] - share * (tree.elapsed[end] - tree.elapsed[now]) < needed
        ):
            continue
        for after in range(first, count + 1 if _may_join(tables, tree, job, now, count) else 0):
            if tree.picks[after, DEADLINE] <= now or tree.picks[after, START] >= now:
                continue
            source = tables.group[_job(tables, tree, after)]
            stop = end + tables.setup[source, tables.group[job]]
            value = (
                tables.value[mode, now] - tables.weight[job] * tables.setup_cost[source, tables.group[job]]
            )
            bound = base + value - share * (tree.elapsed[min(stop, tables.periods)] - tree.elapsed[now])
            if (
                stop <= tables.periods
                and bound >= needed
                and _worth_naming(tables, tree, job, after, now, count)
            ):
                level[NEXT_MODE], level[NEXT_AFTER], tree.bounds[depth + 1] = mode, after + 1, bound
                _push(tables, tree, depth, stop, value)
                return True
    level[NEXT_MODE] = max(level[NEXT_MODE], len(tables.share))
    return False


@inline
def _may_join(tables: Tables, tree: Tree, job: int, now: int, count: int) -> bool:
    for pick in range(1, count + 1):
        if tree.picks[pick, STOP] > now:
            if tables.same_start and tree.picks[pick, START] < now:
                return False
            for row in range(tables.first_rival[job], tables.first_rival[job + 1]):
                if tables.rivals[row, 1] == _job(tables, tree, pick):
                    return False
    return True


@inline
def _worth_naming(tables: Tables, tree: Tree, job: int, after: int, now: int, count: int) -> bool:
    """Of one kind, only the first without followers is tried, and only if none with followers can serve."""
    before, picks = _job(tables, tree, after), tree.picks
    for row in range(tables.first_bar[job], tables.first_bar[job + 1]):
        if tables.bars[row, 1] == before and tables.bars[row, 2] == now:
            return False
    for other in range(1, count + 1 if picks[after, DEADLINE] > tables.periods else 0):
        alike = tree.kind[_job(tables, tree, other)] == tree.kind[before]
        usable = picks[other, START] < now < picks[other, DEADLINE]
        if alike and usable and (other < after or picks[other, DEADLINE] <= tables.periods):
            return False
    return True


@inline
def _push(tables: Tables, tree: Tree, depth: int, stop: int, value: int) -> None:
    level, child = tree.levels[depth], tree.levels[depth + 1]
    mode, after, count = level[NEXT_MODE], level[NEXT_AFTER] - 1, level[PICKS] + 1
    job, pick = tables.job_of[mode], tree.picks[count]
    pick[MODE], pick[START], pick[STOP], pick[AFTER] = mode, level[TIME], stop, after
    pick[DEADLINE], pick[SAVED] = tables.periods + 1, tree.picks[after, DEADLINE]
    tree.picks[after, DEADLINE], tree.chosen[job] = min(pick[SAVED], stop), 1
    child[TIME], child[NEXT_MODE], child[NEXT_AFTER] = level[TIME], tables.first_mode[job + 1], 0
    child[PICKS], child[PROFIT], child[LOAD] = count, level[PROFIT] + value, level[LOAD] + tables.share[mode]
    if child[PROFIT] > tree.status[BEST]:
        tree.status[BEST], tree.status[FOUND] = child[PROFIT], count + 1
        for row in range(count + 1):
            for column in range(AFTER + 1):
                tree.best_picks[row, column] = tree.picks[row, column]


@inline
def _pass_period(tables: Tables, tree: Tree, depth: int) -> bool:
    """Open the last child, in which nothing more starts in this period."""
    level, child = tree.levels[depth], tree.levels[depth + 1]
    now, count = level[TIME] + 1, level[PICKS]
    if level[NEXT_MODE] > len(tables.share) or now == tables.periods or (tables.must_open and count == 0):
        return False
    level[NEXT_MODE] += 1
    bound = tree.bounds[depth] - (1 - level[LOAD] / tables.capacity) * (
        tree.elapsed[now] - tree.elapsed[now - 1]
    )
    for job in range(len(tree.chosen)):
        bound -= (1 - tree.chosen[job]) * (tree.surplus[now - 1, job] - tree.surplus[now, job])
    if bound < tree.status[BEST] + 1 - tree.margin or not _is_new(tables, tree, now, count, level[PROFIT]):
        return False
    child[TIME], child[NEXT_MODE], child[NEXT_AFTER], child[LOAD] = now, 0, 0, 0
    child[PICKS], child[PROFIT], tree.bounds[depth + 1] = count, level[PROFIT], bound
    for pick in range(1, count + 1):
        child[LOAD] += tables.share[tree.picks[pick, MODE]] * (tree.picks[pick, STOP] > now)
    return True


@inline
def _is_new(tables: Tables, tree: Tree, now: int, count: int, profit: int) -> bool:
    """States are told apart by two 64-bit digests: a clash is far less likely than a hardware fault."""
    first, second = _digest(tables, tree, now, count, 0), _digest(tables, tree, now, count, 4)
    entry = tree.seen[(first >> 8) & (len(tree.seen) - 1)]
    if entry[0] == first and entry[1] == second and entry[2] >= profit:
        return False
    entry[0], entry[1], entry[2] = first, second, profit
    return True


@inline
def _digest(tables: Tables, tree: Tree, now: int, count: int, tag: int) -> np.int64:
    """A state is the period, the chosen jobs, those that run, and the predecessors still open."""
    state = _hash(tag, 0, now)
    for pick in range(count + 1):
        job, row = _job(tables, tree, pick), tree.picks[pick]
        state += _hash(tag + 1, row[MODE], row[STOP]) if row[STOP] > now else _hash(tag + 2, job + 1, 0)
        if row[DEADLINE] > now:
            state += _hash(tag + 3, tree.kind[job], row[DEADLINE])
    return np.int64(state)


@inline
def _hash(tag: int, item: int, period: int) -> np.uint64:
    """The finaliser of SplitMix64."""
    bits = np.uint64(((item << 32) + period) * 8 + tag + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
