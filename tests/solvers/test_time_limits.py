"""No solver's "infeasible" or "optimal" is believed if its time limit may have cut it short."""

import shutil
import time
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition

import milp_sched as ms
from milp_sched.solvers.backends import cpsat, highs, milp, others
from milp_sched.solvers.backends.matrix import Answer
from milp_sched.solvers.backends.params import BackendParams

INSTANCE = ms.generate("makespan", jobs=5, machines=2)


@pytest.fixture(autouse=True)
def own_temporary_folder(monkeypatch):
    """What is meant for a child process runs in this one, whose folder must stay as it is."""
    monkeypatch.setattr(others, "TempfileManager", SimpleNamespace())


class Hasty:
    """A solver that takes `share` of its time limit, and then says `ending` of the worst solution."""

    def __init__(self, ending, share, real):
        self.ending, self.share, self.real, self.options = ending, share, real, {}

    def solve(self, model, load_solutions, timelimit=None):
        model.objective.sense = pyo.maximize
        results = self.real.solve(model, load_solutions=load_solutions)
        time.sleep(self.share * (timelimit or self.options.get("sec") or self.options["tmlim"]))
        results.solver.termination_condition = TerminationCondition(self.ending)
        results.problem.lower_bound = results.problem.upper_bound
        return results


@pytest.fixture
def solve_on_hasty(monkeypatch, tmp_path):
    """Solves in this process, on a `Hasty` that has the settings of `interface`."""

    def solve(interface, ending, share, seconds=0.1, gap=0.0):
        hasty = Hasty(ending, share, pyo.SolverFactory("scip_direct"))

        def in_process(request, run, _):
            settings = others.Settings(interface, __name__, time.time() + seconds, 1, 0, gap, str(tmp_path))
            with monkeypatch.context() as patch:
                patch.setattr(pyo, "SolverFactory", lambda name: hasty)
                return others.solve_through_pyomo(request, settings)

        monkeypatch.setattr(milp, "other_in_child", in_process)
        return ms.solve_model(ms.build_model(INSTANCE), solver="scip", threads=1, warm_start="none")

    return solve


@pytest.mark.parametrize("interface", ["cbc", "glpk", "unheard_of"])
def test_infeasible_at_the_limit_is_unknown(interface, solve_on_hasty):
    result = solve_on_hasty(interface, "infeasible", share=1)
    assert (result.status, result.bound) == ("unknown", None)


@pytest.mark.parametrize("gap", [0.0, 0.01])
def test_optimal_at_the_limit_gives_a_schedule_and_no_bound(gap, solve_on_hasty):
    result = solve_on_hasty("cbc", "optimal", share=1, gap=gap)
    assert (result.status, result.bound, result.notes) == ("feasible", None, [])


def test_an_answer_in_good_time_is_believed(solve_on_hasty):
    assert solve_on_hasty("cbc", "infeasible", share=0, seconds=600).status == "infeasible"


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_the_built_in_solvers_are_held_to_the_same_rule(solver, monkeypatch):
    calls = []

    def late(seconds):
        calls.append(seconds)
        time.sleep(seconds + 0.01)
        return Answer("infeasible")

    monkeypatch.setattr(highs.LiveHighs, "solve", lambda live, seconds, *rest: late(seconds))
    monkeypatch.setattr(cpsat, "solve_with_cpsat", lambda request, run, *rest: late(run.remaining))
    result = ms.solve_model(
        ms.build_model(INSTANCE), solver=solver, time_limit=1, threads=1, warm_start="none"
    )
    assert calls and result.status == "unknown"


@pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
def test_cbc_stopped_in_preprocessing_proves_nothing(monkeypatch, tmp_path):
    """CBC 2.10 says "Integer infeasible" at some of these limits; which ones depends on the machine."""
    statuses = []

    def at_many_limits(request, run, gap):
        for seconds in (0.05, 0.06, 0.07, 0.08, 0.1, 0.12, 0.15, 0.2):
            monkeypatch.setattr(others, "BACKENDS", BackendParams(shortest_limit=seconds))
            settings = others.Settings(*others.interface_of("cbc"), time.time(), 1, 0, gap, str(tmp_path))
            statuses.append(others.solve_through_pyomo(request, settings).status)
        return Answer("stopped")

    monkeypatch.setattr(milp, "other_in_child", at_many_limits)
    ms.solve_model(
        ms.build_model(ms.generate("makespan", jobs=25, machines=3)),
        solver="cbc",
        threads=1,
        warm_start="none",
    )
    assert set(statuses) == {"stopped"}
