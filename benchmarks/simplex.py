"""Time our simplex beside HiGHS, on the LPs of real proofs and from the same starting basis.

    python benchmarks/simplex.py SECONDS INSTANCE...

HiGHS is timed for its pivoting alone, not for taking in the LP, and it is given only the living columns.
SECONDS must cover the ascent of the prices, which comes before the first LP.
"""

from __future__ import annotations

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

import milp_sched as ms
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.makespan import cover_nodes
from milp_sched.solvers.tree import simplex
from milp_sched.solvers.tree.basis import Bases, Columns

Status = highspy.HighsBasisStatus
TIMES: dict[str, list[tuple[float, float]]] = defaultdict(list)


def on_highs(columns: Columns, bases: Bases, level: int, options: dict[str, Any]) -> LiveHighs:
    """The LP at a level, at its basis. A dead column in the basis is fixed at 0."""
    size, alive, basic = bases.basic.shape[1], bases.alive[level], bases.basic[level]
    in_basis = columns.position[basic[basic >= 0]]
    kept = np.union1d(np.arange(alive), in_basis)
    entry, column = np.nonzero(columns.rows[:, kept] < size)
    sign = np.append(columns.sign, np.ones(len(columns.cost)))[kept]
    rows = sparse.csr_array((sign[column], (columns.rows[entry, kept[column]], column)), (size, len(kept)))
    side = np.linalg.solve(bases.inverse[level, :, :size].T, bases.value[level])
    matrix = Matrix(
        cost=columns.cost[kept],
        rows=rows,
        row_lower=side,
        row_upper=side,
        lower=np.zeros(len(kept)),
        upper=np.where(kept < alive, np.inf, 0),
        integer=np.zeros(len(kept), dtype=bool),
    )
    live, basis = LiveHighs(matrix, options={"presolve": "off", **options}), highspy.HighsBasis()
    basis.col_status = [Status.kBasic if chosen else Status.kLower for chosen in np.isin(kept, in_basis)]
    basis.row_status = [Status.kBasic if identity < 0 else Status.kLower for identity in basic]
    basis.alien = False
    assert live.highs.setBasis(basis) == highspy.HighsStatus.kOk
    return live


def race(place: str, live: LiveHighs, ours: Callable[[], int]) -> int:
    """Only LPs that ours finishes in the one call are counted."""
    began = time.thread_time()
    status = ours()
    middle = time.thread_time()
    if status != simplex.UNFINISHED:
        live.highs.run()
        TIMES[place].append((middle - began, time.thread_time() - middle))
    return status


def main(seconds: float, paths: list[str]) -> None:
    primal, advance = simplex.primal, cover_nodes.advance

    def master(columns: Any, bases: Any, level: int, tolerance: float, pivots: int) -> int:
        if level or not pivots:
            return primal(columns, bases, level, tolerance, pivots)
        options = {"simplex_strategy": 4, "dual_feasibility_tolerance": tolerance}
        live = on_highs(columns, bases, level, options)
        return race("master", live, lambda: primal(columns, bases, level, tolerance, 100 * pivots))

    def node(lp: cover_nodes.CoverLp, level: int, pivots: int) -> int:
        if not level:  # the root starts from dual prices, not from a basis
            return advance(lp, level, pivots)
        live = on_highs(lp.columns, lp.bases, level, {"objective_bound": lp.cutoff})
        return race("cover", live, lambda: advance(lp, level, 100 * pivots))

    print("| instance | LP | count | ours, ms | HiGHS, ms | ratio |\n|---|---|--:|--:|--:|--:|")
    for path in paths:
        simplex.primal, cover_nodes.advance = primal, advance
        ms.solve(path, "exact", threads=1, time_limit=seconds / 2)  # loads the kernels
        simplex.primal, cover_nodes.advance = master, node
        TIMES.clear()
        ms.solve(path, "exact", threads=1, time_limit=seconds)
        name = Path(path).name.split(".")[0]
        if not TIMES:
            sys.exit(f"{name}: no LP was solved in {seconds:g} s; give it longer")
        for place, times in TIMES.items():
            ours, highs = 1000 * np.mean(times, axis=0)
            print(f"| {name} | {place} | {len(times)} | {ours:.2f} | {highs:.2f} | {highs / ours:.1f} |")


if __name__ == "__main__":
    main(float(sys.argv[1]), sys.argv[2:])
