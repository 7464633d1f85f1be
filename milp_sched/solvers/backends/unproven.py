"""The small MILPs of heuristics, which need a good solution at once and no proof.

Nothing here is logged or counted, and none of a user's options apply. A solution may miss a row by the
solver's tolerance, so the caller must test it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from milp_sched.run import Ledger, Run
from milp_sched.run.control import Control
from milp_sched.solvers.backends import trust
from milp_sched.solvers.backends.matrix import Floats, Matrix, Request
from milp_sched.solvers.backends.milp import highs_once, obstacle_to_cpsat
from milp_sched.solvers.backends.scaling import coarsened, to_whole

_HIGHS = {
    "mip_abs_gap": 1e-5,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
_CPSAT = {
    "linearization_level": 0,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
}
"""Both leave out the steps that do not pay on a small MILP with a good start."""


def search_matrix(
    matrix: Matrix, run: Run, start: Floats | None, by_cpsat: bool = False, gap: float = 0.0
) -> tuple[Any, bool]:
    """Look for a good solution on one thread, within the run's time.

    Args:
        matrix: The MILP.
        run: Gives the time and the seed.
        start: A solution to improve on, if there is one.
        by_cpsat: Whether to use CP-SAT, where it can take the matrix. Otherwise HiGHS is used.
        gap: The relative gap at which HiGHS stops.

    Returns:
        The best solution, or else `start`, and whether the search came to its end.
    """
    quiet = run.phase(ledger=Ledger(run.instance), control=Control(solver="cpsat", options=_CPSAT), threads=1)
    found = [start]
    if by_cpsat and not obstacle_to_cpsat((whole := to_whole(replace(matrix, offset=0.0))).matrix):
        from milp_sched.solvers.backends.cpsat import solve_with_cpsat

        scaled = coarsened(whole, trust.RESOLUTION["cpsat"])
        request = Request(scaled.matrix, None if start is None else np.rint(start / scaled.column))
        answer = solve_with_cpsat(
            request, quiet, lambda z: found.append(z * scaled.column), lambda bound: None
        )
    else:
        request = Request(matrix, start, options={**_HIGHS, "mip_rel_gap": gap})
        answer = highs_once(request, quiet, found.append)
        found.append(found[-1] if answer.x is None else answer.x)
    return found[-1], answer.status != "stopped"
