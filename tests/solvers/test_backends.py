"""Both back ends give the same true answers on a `Matrix`."""

import subprocess
import sys
from fractions import Fraction
from itertools import count, product

import numpy as np
import pytest
from scipy import sparse

import milp_sched as ms
from milp_sched.run import Ledger, Run, clock
from milp_sched.solvers.backends import milp
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.params import BackendParams


@pytest.fixture(params=["highs", "cpsat", "child"])
def run(request, monkeypatch):
    if request.param == "child":
        monkeypatch.setattr(milp, "BACKENDS", BackendParams(most_nonzeros_in_process=0))
    solver = "cpsat" if request.param == "cpsat" else "highs"
    return Run(Ledger(ms.generate("makespan")), deadline=clock.now() + 60, solver=solver)


def knapsack(seed, maximize):
    """Values in hundredths and weights in thirds; returns the matrix and every feasible objective."""
    rng = np.random.default_rng(seed)
    value, weight, sign = rng.integers(1, 999, 7), rng.integers(1, 9, 7), 1 if maximize else -1
    matrix = Matrix(
        cost=sign * value / 100,
        offset=0.25,
        maximize=maximize,
        step=Fraction(1, 100),
        rows=sparse.csr_array(weight[None] / 3),
        row_lower=np.array([-np.inf]),
        row_upper=np.array([14 / 3]),
        lower=np.zeros(7),
        upper=np.ones(7),
        integer=np.ones(7, dtype=bool),
    )
    feasible = {
        Fraction(int(sign * value @ x) + 25, 100) for x in product((0, 1), repeat=7) if weight @ x <= 14
    }
    return matrix, sorted(feasible, reverse=maximize)


@pytest.mark.parametrize("maximize", [False, True])
def test_optimum_and_cutoffs(run, maximize):
    matrix, objectives = knapsack(1, maximize)
    bounds = []
    for cutoff, finds in ((None, True), (objectives[1], True), (objectives[0], False)):
        outcome = milp.solve_matrix(matrix, run, cutoff=cutoff, on_bound=bounds.append)
        assert (outcome.status, outcome.bound, outcome.x is not None) == ("optimal", objectives[0], finds)
    assert (min if maximize else max)(bounds) == objectives[0]


def test_an_infeasible_start_is_ignored(run):
    matrix, objectives = knapsack(2, True)
    outcome = milp.solve_matrix(matrix, run, start=np.ones(7))
    assert outcome.bound == objectives[0] and matrix.admits(np.rint(outcome.x))


def test_infeasibility(run):
    matrix = knapsack(0, True)[0].with_rows(np.ones((1, 7)), 7, np.inf)
    assert milp.solve_matrix(matrix, run).status == "infeasible"


@pytest.mark.parametrize(
    "order", ["highspy, ortools.sat.python.cp_model", "ortools.sat.python.cp_model, highspy"]
)
def test_the_solvers_load_together_in_either_order(order):
    script = f"import {order}; highspy.Highs(); ortools.sat.python.cp_model.CpModel()"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_the_interior_point_method_may_be_stopped_at_any_moment():
    rows = sparse.csr_array(np.random.default_rng(0).random((30, 90)) < 0.1, dtype=float)
    packing = Matrix(
        cost=np.ones(90),
        offset=0,
        maximize=True,
        step=Fraction(1),
        rows=rows,
        row_lower=np.full(30, -np.inf),
        row_upper=np.ones(30),
        lower=np.zeros(90),
        upper=np.ones(90),
        integer=np.zeros(90, dtype=bool),
    )

    def status(polls):
        asked = count()
        highs = LiveHighs(packing, options={"presolve": "off", "solver": "ipm"})
        return highs.solve(60, lambda: next(asked) >= polls).status

    assert {status(polls) for polls in range(0, 600, 3)} == {"stopped", "optimal"}
