"""A user's options for a solver: whether they exist, and whether a proof survives them.

A solver has hundreds of options, and many change what its answer means. A wider tolerance accepts solutions
that are none, a narrower one refuses true ones, an objective bound hides the optimum, and some options solve
only a relaxation. So the burden is on the option. There are three kinds:

- The time limit, the threads and the seed become our own settings for that solver, and keep our guards.
- Those listed here only steer the search, stop it early or say what to print. The solver's dual bound holds
  at whatever moment it stops, and an "optimal" counts only if that bound reaches the solution.
- Under any other, `trust.py` takes only the solutions, which are checked, and a note says so.
"""

from __future__ import annotations

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from milp_sched.errors import Fault, InputError, suggest
from milp_sched.params import Param
from milp_sched.run.control import Control

HARMLESS = {
    "highs": """
        presolve parallel run_crossover simplex_strategy simplex_*_edge_weight_strategy mip_lp_solver
        mip_ipm_solver mip_detect_symmetry mip_allow_restart mip_allow_cut_separation_at_nodes mip_heuristic_*
        mip_lp_age_limit mip_pool_* mip_pscost_minreliable mip_root_presolve_only mip_lifting_for_probing
        mip_max_nodes mip_max_stall_nodes mip_max_leaves mip_max_improving_sols mip_rel_gap mip_abs_gap
        output_flag log_* mip_report_level mip_min_logging_interval
    """,
    "cpsat": """
        cp_model_presolve cp_model_probing_level max_presolve_iterations symmetry_level linearization_level
        cut_level max_num_cuts add_*_cuts add_lp_constraints_lazily search_branching randomize_search
        optimize_with_core optimize_with_lb_tree_search interleave_search use_lns use_rins_lns
        use_feasibility_jump use_feasibility_pump use_phase_saving hint_conflict_limit
        max_number_of_conflicts max_deterministic_time stop_after_first_solution relative_gap_limit
        absolute_gap_limit log_*
    """,
    "gurobi": "mipfocus heuristics cuts *cuts presolve method nodemethod symmetry varbranch outputflag",
    "cplex": "emphasis_mip mip_strategy_* mip_cuts_* preprocessing_presolve mip_display",
    "scip": "heuristics/* separating/* branching/*/priority presolving/max* display/*",
    "cbc": "cuts *cuts heuristics preprocess presolve strongbranching loglevel",
}
"""By solver, the patterns of the options of the second kind, in lower case."""
OWN_SETTINGS = {
    "highs": {"time_limit": "seconds", "threads": "threads", "random_seed": "seed"},
    "cpsat": {
        "max_time_in_seconds": "seconds",
        "num_workers": "threads",
        "num_search_workers": "threads",
        "random_seed": "seed",
    },
}
"""By built-in solver, its options of the first kind, each with its keyword in `Run.phase`."""
_RANGES = {
    "seconds": Param(1.0, "", high=float("inf")),
    "threads": Param(1, "", low=1, high=1024),
    "seed": Param(0, "", high=2**31 - 1),
}


def control_of(solver: str, given: Mapping[str, Any], log: str | None) -> Control:
    """Check a user's options for a solver, and sort them into the three kinds.

    Args:
        solver: The solver's name.
        given: The options under the solver's own names. A value may be text, as from the command line.
        log: The file for the log, if any.

    Raises:
        InputError: With a fault for each option that a built-in solver does not have, or whose value it
            refuses. Any other solver is asked only when it runs.
    """
    family, own_settings = _family_and_settings(solver)
    read = {"highs": _highs_value, "cpsat": _cpsat_value}.get(solver, _plain_value)
    options = {}
    settings = {}
    faults = []
    for name, value in given.items():
        try:
            if keyword := own_settings.get(name if solver in OWN_SETTINGS else str(name).lower()):
                settings[keyword] = _RANGES[keyword].parse(value)
            else:
                options[name] = read(str(name), value)
        except ValueError as error:
            faults.append(Fault(str(error), place=f"solver option {name}"))
    if faults:
        raise InputError(faults)
    patterns = HARMLESS.get(family, "").split()
    doubtful = [name for name in options if not any(fnmatchcase(name.lower(), own) for own in patterns)]
    return Control(solver=solver, options=options, settings=settings, doubtful=tuple(doubtful), log=log)


def _family_and_settings(solver: str) -> tuple[str, dict[str, str]]:
    """Return a solver's key in `HARMLESS`, and its options of the first kind."""
    if solver in OWN_SETTINGS:
        return solver, OWN_SETTINGS[solver]
    from milp_sched.solvers.backends.others import dialect_of

    dialect = dialect_of(solver)
    # HiGHS through Pyomo does not say how far it got, so its limits are not harmless there.
    family = next((part for part in solver.split("_") if part in HARMLESS and part != "highs"), "")
    names = {keyword: getattr(dialect, keyword, "") for keyword in _RANGES}
    return family, {name.lower(): keyword for keyword, name in names.items() if name}


def _as_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value).strip()


def _highs_value(name: str, value: object) -> Any:
    """Return the value as HiGHS reads it."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
        known = (own for own in dir(highs.getOptions()) if not own.startswith("_"))
        raise ValueError(f"HiGHS has no such option; {suggest(name, known)}")
    if highs.setOptionValue(name, _as_text(value)) != highspy.HighsStatus.kOk:
        raise ValueError(f"HiGHS refuses the value {value!r}")
    return highs.getOptionValue(name)[1]


def _cpsat_value(name: str, value: object) -> Any:
    """Return the value as CP-SAT's parameters hold it."""
    from ortools.sat.python import cp_model

    parameters = cp_model.CpSolver().parameters
    known = [own for own in dir(parameters) if hasattr(parameters, f"clear_{own}")]
    if name not in known:
        raise ValueError(f"CP-SAT has no such option with a single value; {suggest(name, known)}")
    default = getattr(parameters, name)
    if isinstance(default, str):
        return str(value)
    if hasattr(default, "name"):  # a member of an enumeration
        members = type(default).__members__
        by_text = {text: member for key, member in members.items() for text in (key, str(int(member)))}
        text = str(getattr(value, "name", value)).upper()
        if text not in by_text:
            raise ValueError(f"CP-SAT refuses the value {value!r}; {suggest(text, members)}")
        return by_text[text]
    parsed = Param(default, "", low=-float("inf"), high=float("inf")).parse(value)
    try:
        setattr(parameters, name, parsed)
    except TypeError:
        raise ValueError(f"CP-SAT refuses the value {value!r}") from None
    return parsed


def _plain_value(name: str, value: object) -> Any:
    """Return text that spells a number as that number, since solvers in Python want their own types."""
    for kind in (int, float) if isinstance(value, str) else ():
        try:
            return kind(str(value))
        except ValueError:
            continue
    return value
