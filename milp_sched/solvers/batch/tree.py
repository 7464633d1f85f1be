"""Depth-first branch and bound through time, for a few batch jobs that share the facility and have setups.

A node is a partial schedule and a present period. In each child one more job starts now, in some mode and
with some predecessor. In the last child nothing more starts, and the next period begins. Jobs that start
together are added in order of index. Every node is a valid schedule, so each may be a new best.

The bound is the Lagrangian one of `quick.py`, at its fixed prices on the periods. At the root it is the sum
of all prices and of each job's best *surplus*, which is its profit less the price of what it occupies. It
falls by what a started job earns below that surplus, by the price of any share that a period leaves unused,
and by the surplus that the waiting jobs lose as their earlier starts pass.

Two dominance rules (Ibaraki, 1977) cut the tree further. A node is dropped if its state was reached before
with as much profit. And of predecessors that are alike, only those are tried that leave the most freedom.

The rule on predecessors is that all jobs which name the same one share a period. So a job can be named from
the period after its start until the first of its followers stops: it is *open* until then.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.batch.plans import NONE, Plan
from milp_sched.problems.batch.tables import Tables, options_of, pick_of
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run, slices
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.batch.quick import prices_of

# The entries of `Tree.status`.
DEPTH = 0
"""The depth of the present node. It is -1 once the tree is exhausted."""
BEST_PROFIT = 1
"""The profit of the best schedule known, from here or from the run."""
NEW_PICKS = 2
"""The number of entries in `Tree.best`, with the initial state, until it is offered. Then it is 0."""

NO_SCHEDULE = -(2**60)
"""The best profit while there is no schedule."""
RELATIVE_ERROR = 1e-9
"""The share of the root's bound that covers the rounding errors of all bounds."""


class StateTableParams(NamedTuple):
    """Sets the number of states that are remembered, as a power of two. A new state overwrites an old one."""

    extra_bits: int = 9
    """The exponent is the number of jobs plus this."""
    most_bits: int = 24
    """Its limit. At 24 bytes for a state, the table then takes 400 MB."""


STATE_TABLE = StateTableParams()


class Picks(NamedTuple):
    """The chosen jobs in order of start, from index 1. Index 0 is the initial state."""

    mode: Ints
    start: Ints
    stop: Ints
    after: Ints
    """The index of its predecessor."""
    open_until: Ints
    """The first stop among its followers. It is past the horizon while it has none."""
    saved_open_until: Ints
    """What its predecessor's `open_until` was before, for backtracking."""


class Nodes(NamedTuple):
    """The nodes from the root to the present one. Each array is by depth."""

    period: Ints
    picks: Ints
    """The number of chosen jobs."""
    profit: Ints
    load: Ints
    """The parts of the facility that are in use in its period."""
    bound: Floats
    next_mode: Ints
    """The mode of its next child. One past the last mode stands for the next period, and more for none."""
    next_after: Ints
    """The first predecessor, by its index in `Picks`, that is still to be tried with that mode."""


class Tree(NamedTuple):
    """The prices, the path and the memory of the search. Money is in steps of the objective."""

    cumulative_price: Floats
    """Entry t is the price of the whole facility for the first t periods."""
    surplus: Floats
    """By period and job, its best surplus from a start then or later."""
    kind: Ints
    """By job, a number that it shares with the jobs that are interchangeable with it as predecessors."""
    nodes: Nodes
    picks: Picks
    is_chosen: Ints
    """By job, 1 if it is among the picks."""
    seen: Ints
    """A hash table whose rows hold two digests of a state, and the most profit with which it was reached."""
    best: Picks
    """The best schedule found here."""
    status: Ints
    """The figures `DEPTH`, `BEST_PROFIT` and `NEW_PICKS`."""
    margin: float
    """The most that rounding may have lowered a bound."""


def branch_through_time(run: Run, tables: Tables) -> None:
    """Prove the optimum, if the run lasts long enough.

    Args:
        run: Gives the time and the best schedule so far, and receives better ones and the proof.
        tables: The run's instance.
    """
    tree = _new_tree(run, tables)
    status = tree.status
    for piece in slices(run.phase(iterations=None, most_iterations=None)):
        if best := run.best:
            status[BEST_PROFIT] = max(status[BEST_PROFIT], int(best.objective / run.ledger.step))
        _explore(tables, tree, piece.last - piece.first)
        if status[NEW_PICKS]:
            run.offer(_plan_of(tables, tree.best, status[NEW_PICKS]))
            status[NEW_PICKS] = 0
        if status[DEPTH] < 0:
            run.prove_steps(status[BEST_PROFIT])
            return


def _plan_of(tables: Tables, picks: Picks, entries: int) -> Plan:
    jobs = [NONE, *tables.job_of[picks.mode[1:entries]]]
    return [pick_of(tables, picks.mode[k], picks.start[k], jobs[picks.after[k]]) for k in range(1, entries)]


def _new_tree(run: Run, tables: Tables) -> Tree:
    """Return the search at its root."""
    jobs = len(tables.weight)
    periods = tables.periods
    cumulative = run.once(prices_of).cumulative
    options = options_of(tables, with_setups=False)
    share = tables.share[options.mode] / tables.capacity
    net = options.value - share * (cumulative[options.stop] - cumulative[options.start])
    surplus = np.zeros((periods + 1, jobs))
    np.maximum.at(surplus, (options.start, options.job), net)
    surplus = np.ascontiguousarray(np.maximum.accumulate(surplus[::-1])[::-1])
    root_bound = cumulative[-1] + surplus[0].sum()

    # A job's kind is its setup group, but the predecessor in a forbidden sequence is of a kind of its own.
    kind = tables.group.copy()
    kind[tables.forbidden[:, 1]] = len(tables.setup) + tables.forbidden[:, 1]
    picks = Picks(*np.zeros((len(Picks._fields), jobs + 1), dtype=np.int64))
    picks.start[0] = -1
    picks.open_until[0] = periods + 1
    status = np.zeros(3, dtype=np.int64)
    if tables.needs_first_period:
        status[BEST_PROFIT] = NO_SCHEDULE
    else:
        status[NEW_PICKS] = 1  # The empty schedule is the first.
    depths = jobs + periods + 2
    return Tree(
        cumulative_price=cumulative,
        surplus=surplus,
        kind=kind,
        nodes=Nodes(
            period=np.zeros(depths, dtype=np.int64),
            picks=np.zeros(depths, dtype=np.int64),
            profit=np.zeros(depths, dtype=np.int64),
            load=np.zeros(depths, dtype=np.int64),
            bound=np.full(depths, root_bound),
            next_mode=np.zeros(depths, dtype=np.int64),
            next_after=np.zeros(depths, dtype=np.int64),
        ),
        picks=picks,
        is_chosen=np.zeros(jobs, dtype=np.int64),
        seen=np.zeros((2 ** min(jobs + STATE_TABLE.extra_bits, STATE_TABLE.most_bits), 3), dtype=np.int64),
        best=Picks(*map(np.zeros_like, picks)),
        status=status,
        margin=RELATIVE_ERROR * (root_bound + 1),
    )


@kernel
def _explore(tables: Tables, tree: Tree, steps: int) -> None:
    """Make up to `steps` steps, each down to the present node's next child or back to its parent."""
    picks = tree.picks
    depth = tree.status[DEPTH]
    while steps > 0 and depth >= 0:
        steps -= 1
        if _start_next_job(tables, tree, depth) or _pass_period(tables, tree, depth):
            depth += 1
            continue
        last = tree.nodes.picks[depth]
        depth -= 1
        if depth >= 0 and last > tree.nodes.picks[depth]:
            tree.is_chosen[tables.job_of[picks.mode[last]]] = 0
            picks.open_until[picks.after[last]] = picks.saved_open_until[last]
    tree.status[DEPTH] = depth


@inline
def _job(tables: Tables, tree: Tree, pick: int) -> int:
    """Return the job of a pick, or `NONE` for the initial state."""
    return tables.job_of[tree.picks.mode[pick]] if pick > 0 else NONE


@inline
def _needed(tree: Tree) -> float:
    """Return the least bound with which a node can still beat the best profit, which is a whole number."""
    return tree.status[BEST_PROFIT] + 1 - tree.margin


@inline
def _start_next_job(tables: Tables, tree: Tree, depth: int) -> bool:
    """Open the node's next child in which a job starts now. Return False if there is none."""
    nodes = tree.nodes
    price = tree.cumulative_price
    now = nodes.period[depth]
    count = nodes.picks[depth]
    room = tables.capacity - nodes.load[depth]
    needed = _needed(tree)
    modes = len(tables.share)
    for mode in range(nodes.next_mode[depth], modes if room > 0 else 0):
        job = tables.job_of[mode]
        first_after = nodes.next_after[depth]
        nodes.next_after[depth] = 0
        if tree.is_chosen[job] or tables.share[mode] > room:
            continue
        share = tables.share[mode] / tables.capacity
        bound_without_job = nodes.bound[depth] - tree.surplus[now, job]
        # A setup only makes things worse, so the job is first tested without one.
        end = now + tables.duration[mode, now]
        if end > tables.periods:
            continue
        if bound_without_job + tables.value[mode, now] - share * (price[end] - price[now]) < needed:
            continue
        if not _may_join(tables, tree, job, now, count):
            continue
        for after in range(first_after, count + 1):
            if not tree.picks.start[after] < now < tree.picks.open_until[after]:
                continue
            groups = tables.group[_job(tables, tree, after)], tables.group[job]
            stop = end + tables.setup[groups]
            if stop > tables.periods:
                continue
            value = tables.value[mode, now] - tables.weight[job] * tables.setup_cost[groups]
            bound = bound_without_job + value - share * (price[stop] - price[now])
            if bound >= needed and _is_worth_naming(tables, tree, job, after, now, count):
                nodes.next_mode[depth] = mode
                nodes.next_after[depth] = after + 1
                nodes.bound[depth + 1] = bound
                _add_pick(tables, tree, depth, mode, after, stop, value)
                return True
    nodes.next_mode[depth] = max(nodes.next_mode[depth], modes)
    return False


@inline
def _may_join(tables: Tables, tree: Tree, job: int, now: int, count: int) -> bool:
    """Return whether the conflicts and `same_start` let the job start beside those that run now."""
    for pick in range(1, count + 1):
        if tree.picks.stop[pick] > now:
            if tables.same_start and tree.picks.start[pick] < now:
                return False
            for row in range(tables.first_conflict[job], tables.first_conflict[job + 1]):
                if tables.conflicts[row, 1] == _job(tables, tree, pick):
                    return False
    return True


@inline
def _is_worth_naming(tables: Tables, tree: Tree, job: int, after: int, now: int, count: int) -> bool:
    """Return whether the open pick `after` is an allowed predecessor, and no other of its kind is better.

    A pick without followers stays open for good until it is named. So it is named only if no open pick of its
    kind has followers already, and only if it is the first of its kind without any.
    """
    picks = tree.picks
    predecessor = _job(tables, tree, after)
    for row in range(tables.first_forbidden[job], tables.first_forbidden[job + 1]):
        if tables.forbidden[row, 1] == predecessor and tables.forbidden[row, 2] == now:
            return False
    if picks.open_until[after] <= tables.periods:
        return True
    for other in range(1, count + 1):
        is_alike = tree.kind[_job(tables, tree, other)] == tree.kind[predecessor]
        is_open = picks.start[other] < now < picks.open_until[other]
        if is_alike and is_open and (other < after or picks.open_until[other] <= tables.periods):
            return False
    return True


@inline
def _add_pick(tables: Tables, tree: Tree, depth: int, mode: int, after: int, stop: int, value: int) -> None:
    """Make the child in which `mode` starts now, and keep its schedule if it is the best."""
    nodes = tree.nodes
    picks = tree.picks
    job = tables.job_of[mode]
    pick = nodes.picks[depth] + 1
    picks.mode[pick] = mode
    picks.start[pick] = nodes.period[depth]
    picks.stop[pick] = stop
    picks.after[pick] = after
    picks.open_until[pick] = tables.periods + 1
    picks.saved_open_until[pick] = picks.open_until[after]
    picks.open_until[after] = min(picks.open_until[after], stop)
    tree.is_chosen[job] = 1

    child = depth + 1
    nodes.period[child] = nodes.period[depth]
    nodes.picks[child] = pick
    nodes.profit[child] = nodes.profit[depth] + value
    nodes.load[child] = nodes.load[depth] + tables.share[mode]
    nodes.next_mode[child] = tables.first_mode[job + 1]
    nodes.next_after[child] = 0
    if nodes.profit[child] > tree.status[BEST_PROFIT]:
        tree.status[BEST_PROFIT] = nodes.profit[child]
        tree.status[NEW_PICKS] = pick + 1
        for index in range(pick + 1):
            tree.best.mode[index] = picks.mode[index]
            tree.best.start[index] = picks.start[index]
            tree.best.after[index] = picks.after[index]


@inline
def _pass_period(tables: Tables, tree: Tree, depth: int) -> bool:
    """Open the node's last child, in which the next period begins. Return False if it is done or cut off."""
    nodes = tree.nodes
    period = nodes.period[depth] + 1
    count = nodes.picks[depth]
    was_opened = nodes.next_mode[depth] > len(tables.share)
    if was_opened or period == tables.periods or (tables.needs_first_period and count == 0):
        return False
    nodes.next_mode[depth] += 1
    unused_share = 1 - nodes.load[depth] / tables.capacity
    price = tree.cumulative_price[period] - tree.cumulative_price[period - 1]
    bound = nodes.bound[depth] - unused_share * price
    for job in range(len(tree.is_chosen)):
        bound -= 0.0 if tree.is_chosen[job] else tree.surplus[period - 1, job] - tree.surplus[period, job]
    if bound < _needed(tree) or not _is_new(tables, tree, period, count, nodes.profit[depth]):
        return False
    load = 0
    for pick in range(1, count + 1):
        load += tables.share[tree.picks.mode[pick]] if tree.picks.stop[pick] > period else 0
    child = depth + 1
    nodes.period[child] = period
    nodes.picks[child] = count
    nodes.profit[child] = nodes.profit[depth]
    nodes.load[child] = load
    nodes.bound[child] = bound
    nodes.next_mode[child] = 0
    nodes.next_after[child] = 0
    return True


@inline
def _is_new(tables: Tables, tree: Tree, now: int, count: int, profit: int) -> bool:
    """Remember the state, and return False if it was reached before with as much profit.

    States are told apart by two 64-bit digests. A clash of both is far less likely than a hardware fault.
    """
    first = _digest(tables, tree, now, count, 0)
    second = _digest(tables, tree, now, count, 4)
    entry = tree.seen[(first >> 8) & (len(tree.seen) - 1)]
    if entry[0] == first and entry[1] == second and entry[2] >= profit:
        return False
    entry[0] = first
    entry[1] = second
    entry[2] = profit
    return True


@inline
def _digest(tables: Tables, tree: Tree, now: int, count: int, tag: int) -> np.int64:
    """Hash all that the rest of a schedule depends on, with the four tags from `tag` on.

    That is the period, the running jobs with their modes and stops, the finished jobs, and the kinds of the
    open predecessors with the times until which they are open. The hash is a sum, so their order is
    immaterial.
    """
    picks = tree.picks
    digest = _hash(tag, 0, now)
    for pick in range(count + 1):
        job = _job(tables, tree, pick)
        if picks.stop[pick] > now:
            digest += _hash(tag + 1, picks.mode[pick], picks.stop[pick])
        else:
            digest += _hash(tag + 2, job + 1, 0)
        if picks.open_until[pick] > now:
            digest += _hash(tag + 3, tree.kind[job], picks.open_until[pick])
    return np.int64(digest)


@inline
def _hash(tag: int, item: int, period: int) -> np.uint64:
    """Mix a tag below 8, an item and a period by SplitMix64's finaliser (Steele, Lea and Flood, 2014)."""
    bits = np.uint64(((item << 32) + period) * 8 + tag + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
