"""A solver's own options, log and counts. No option leads to a false claim."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from milp_sched.solvers.backends import milp
from tests.makespan.truth import optimum
from tests.shop import truth as shops

WEAKENING = [
    ("highs", {"mip_rel_gap": 0.5}),
    ("highs", {"mip_abs_gap": "40"}),
    ("highs", {"mip_max_nodes": 1}),
    ("highs", {"mip_max_improving_sols": 1}),
    ("highs", {"time_limit": 0.01}),
    ("highs", {"mip_feasibility_tolerance": 0.4}),
    ("highs", {"objective_bound": 5}),
    ("highs", {"objective_target": 1e6}),
    ("highs", {"solve_relaxation": True}),
    ("highs", {"infinite_bound": 1e15, "small_matrix_value": 2}),
    ("highs", {"solver": "simplex", "simplex_iteration_limit": 3}),
    ("cpsat", {"relative_gap_limit": 0.9}),
    ("cpsat", {"absolute_gap_limit": "1000"}),
    ("cpsat", {"max_number_of_conflicts": 1}),
    ("cpsat", {"stop_after_first_solution": "true"}),
    ("cpsat", {"stop_after_presolve": True}),
    ("cpsat", {"fix_variables_to_their_hinted_value": True}),
    ("scip", {"limits/gap": 5}),
    ("scip", {"limits/absgap": "1000.5"}),
]


def instance_of(seed):
    return ms.generate("makespan", jobs=6, machines=2, seed=seed)


def poor(instance):
    return {instance.machines[0]: list(instance.job_index)}


def assert_true(result, best):
    assert result.status != "infeasible" and (result.bound is None or result.bound <= best)
    assert result.objective is None or result.objective >= best
    assert result.status != "optimal" or result.objective == best


@pytest.mark.parametrize(("solver", "options"), WEAKENING, ids=str)
def test_no_option_makes_a_claim_false(solver, options):
    for seed in range(1 if solver == "scip" else 3):
        instance = instance_of(seed)
        settings = {"solver": solver, "options": options, "threads": 1}
        model = ms.build_model(instance, ("tran", "vallada")[seed % 2])
        assert_true(ms.solve_model(model, warm_start="none", **settings), optimum(instance))
        assert_true(ms.solve(instance, "tran", warm_start=poor(instance), **settings), optimum(instance))


@pytest.mark.parametrize("options", [own for solver, own in WEAKENING if solver == "cpsat"], ids=str)
def test_nor_in_the_shops_own_model(options):
    instance = shops.instance_with(1, ("families", "release"), objective="flow")
    result = ms.solve(instance, "cp", options=options, warm_start=poor(instance), threads=1)
    assert_true(result, shops.optimum(instance))


def test_options_reach_the_solver_and_only_doubtful_ones_cost_the_proof():
    def solved(**options):
        return ms.solve_model(ms.build_model(instance_of(0), "vallada"), options=options, warm_start="none")

    steered = solved(presolve="off", mip_heuristic_effort=0.2, threads=1, random_seed=3)
    assert (steered.status, steered.notes) == ("optimal", []) and steered.stats["nodes"] > 1
    limited = solved(mip_max_nodes=1)
    assert limited.stats["nodes"] == 1 and limited.bound < steered.bound
    doubted = solved(mip_feasibility_tolerance=1e-5)
    assert (doubted.objective, doubted.bound) == (steered.objective, None)
    assert "mip_feasibility_tolerance" in doubted.notes[0]
    assert (
        "no effect" in ms.solve(instance_of(0), "search", iterations=9, options={"presolve": "off"}).notes[-1]
    )


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("highs", {"mip_max_node": 1}, "did you mean 'mip_max_nodes'"),
        ("highs", {"mip_max_nodes": "many"}, "refuses the value"),
        ("highs", {"threads": 0}, "from 1"),
        ("cpsat", {"mip_max_nodes": 1}, "no such option"),
        ("cpsat", {"search_branching": "fixed"}, "choose from|did you mean"),
        ("cpsat", {"linearization_level": 1.5}, "whole number"),
        ("cpsat", {"max_deterministic_time": -1}, "refuses the options"),
        ("scip", {"limits/nods": 1}, "limits/nods"),
    ],
)
def test_an_unknown_option_or_value_is_an_error(solver, options, message):
    with pytest.raises(ms.InputError, match=message):
        ms.solve_model(ms.build_model(instance_of(0)), solver=solver, options=options, warm_start="none")


@pytest.mark.parametrize(
    ("solver", "word", "in_child"),
    [
        ("highs", "Solving report", False),
        ("highs", "Solving report", True),
        ("cpsat", "CpSolverResponse", False),
        ("scip", "SCIP Status", False),
    ],
)
def test_the_log_and_the_counts(solver, word, in_child, tmp_path, monkeypatch, capfd):
    if in_child:
        monkeypatch.setattr(milp, "BACKENDS", replace(milp.BACKENDS, most_nonzeros_in_process=0))
    (log := tmp_path / "solver.log").write_text("an older log")
    model = ms.build_model(instance_of(0), "vallada")
    result = ms.solve_model(model, solver=solver, log=log, threads=1, warm_start="none")
    text = log.read_text()
    assert text.startswith("milp-sched: the objective is") and word in text and capfd.readouterr().out == ""
    assert result.stats["nodes"] > 0
    if solver != "scip":
        assert result.stats["lp_iterations"] > 0 and result.stats["root_bound"] < result.bound


def test_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ms.write("a.json", instance_of(0))

    def run(*words):
        return CliRunner().invoke(cli, ["solve", "a.json", "--method=vallada", "--warm-start=none", *words])

    done = run("--log=a.log", "--solver-option=mip_max_nodes=1", "--json")
    assert json.loads(done.stdout)["stats"]["nodes"] == 1 and "HiGHS" in (tmp_path / "a.log").read_text()
    for words, message in (
        (["--solver-option=nodes=1"], "no such option"),
        (["--log=a.json"], "would replace"),
        (["--log=b.json", "-o", "b.json"], "would replace"),
        (["--log=no/such.log"], "cannot be written"),
    ):
        refused = run(*words)
        assert refused.exit_code == 2 and message in refused.output
    assert ms.read("a.json").jobs == instance_of(0).jobs


def test_check_takes_rules():
    instance = instance_of(0)

    def early(instance, rows):
        for row in rows:
            if row.pop("end") > 1000 * (row["job"] != "J2"):
                yield f"{row['job']} is late"

    checked = ms.check(instance, poor(instance), rules=[early, early, lambda instance, rows: None])
    assert (checked.valid, checked.violations) == (False, ["J2 is late"] * 2) and "end" in checked.schedule[0]
    assert "not scheduled" in ms.check(instance, {"M1": ["J2"]}, rules=[early]).violations[-1]
    with pytest.raises(ms.InputError, match="must yield a message"):
        ms.check(instance, poor(instance), rules=[lambda instance, rows: False])
