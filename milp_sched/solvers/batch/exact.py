"""The proof methods of the batch problem. `choose_strategy` in `engine/recipes/batch.py` picks one by name.

An *option* is a job with its mode, start and setup. Most proofs bound the profit of the schedules that use
each option, leave out the options that cannot match the best schedule, and give the rest to a MILP
(`pruning.py`).

paths
    For jobs that have predecessors and run one at a time. The Lagrangian bound of `paths.py` prunes, and
    the chain program decides. That program knows a predecessor only by its setup group, so it may use a
    forbidden sequence. The predecessor then gets a group of its own, and the proof starts again.
packing
    For jobs without predecessors. The LP of the packing program prunes, and its MILP decides.
tree
    For a few jobs that have predecessors and share the facility. After that LP, the branch and bound of
    `tree.py` gets most of the time, and `sequence` gets the rest.
sequence
    For more such jobs. That LP prunes, and the thesis's model with predecessors decides.
relaxation
    For yet more. The packing MILP, which leaves the setups out, gives only a bound.
quick
    Even the LP is too large, so the quick bound stands.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from milp_sched.problems.batch.tables import Options, Tables, option_count, options_of, to_tables
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run
from milp_sched.solvers.backends.milp import solve_matrix
from milp_sched.solvers.batch import paths, pruning
from milp_sched.solvers.batch.programs import Program, chain, packing, packing_size
from milp_sched.solvers.batch.tree import branch_through_time

TOO_LARGE_FOR_LP = "The instance is too large for an LP, so the bound is the quick one."


@dataclass(frozen=True)
class ProofParams:
    """The sizes up to which each proof is used. Options are counted by `option_count`."""

    most_path_options: int = 1_000_000
    """The most options for `paths`."""
    most_lp_nonzeros: int = 8_000_000
    """The most nonzeros of the packing program, which all other proofs begin with."""
    most_sequence_options: int = 25_000
    """The most options for `sequence` and `tree`."""
    most_tree_jobs: int = 18
    """The most jobs for `tree`."""
    tree_share: float = 0.85
    """The share of the remaining time that its branch and bound gets."""


PARAMS = ProofParams()


def suits_paths(tables: Tables) -> bool:
    """Return whether every schedule is a path in the network of `paths.py`, and that is small enough."""
    is_chain = tables.one_at_a_time and tables.has_predecessors
    return is_chain and option_count(tables) <= PARAMS.most_path_options


def suits_lp(tables: Tables) -> bool:
    """Return whether the packing program is small enough to build."""
    return packing_size(tables) <= PARAMS.most_lp_nonzeros


def prove(run: Run, proof: str) -> None:
    """Close the gap, or lower the bound as far as the time allows.

    Args:
        run: A run on a batch instance. Its ledger receives bounds and schedules.
        proof: The name that `choose_strategy` gives for that instance.
    """
    tables = to_tables(run.instance)
    if run.done:
        return
    if proof == "quick":
        run.note(TOO_LARGE_FOR_LP)
        return
    if proof == "paths":
        _prove_by_paths(run, tables)
        return
    program = packing(tables, options_of(tables, with_setups=False))
    duals = pruning.solve_lp(run, program)
    if duals is None:
        return
    if proof == "packing":
        bounds = pruning.option_bounds(program, duals)
        pruning.solve_pruned(run, tables, partial(packing, tables), program.options, bounds)
    elif proof == "relaxation":
        run.note("The model with predecessors is too large to solve, so the bound leaves setups out.")
        _bound_by_milp(run, packing(tables, _promising_options(run, program, duals)))
    else:
        if proof == "tree":
            branch_through_time(run.phase(PARAMS.tree_share * run.remaining), tables)
        _prove_by_sequence_model(run, tables, duals)


def beam_search(run: Run) -> None:
    """Find schedules by the first stage of the path bound. This does nothing unless `suits_paths`.

    Args:
        run: A run on a batch instance. Its ledger receives the schedules, and that stage's bound.
    """
    tables = to_tables(run.instance)
    if suits_paths(tables) and not run.done:
        _path_relaxation(run, tables).tighten(run, paths.PARAMS.stages[0])


def lp_bound(run: Run) -> None:
    """Prove the LP bound of the chain program if `suits_paths`, and otherwise that of the packing program.

    Args:
        run: A run on a batch instance. Its ledger receives the bound.
    """
    tables = to_tables(run.instance)
    if suits_paths(tables):
        pruning.solve_lp(run, chain(tables, options_of(tables, with_setups=True)))
    elif not suits_lp(tables):
        run.note(TOO_LARGE_FOR_LP)
    elif not run.done:
        pruning.solve_lp(run, packing(tables, options_of(tables, with_setups=False)))


def relaxed_bound(run: Run) -> None:
    """Prove the thesis's bound (section 4.1): the MILP without setups, conflicts and forbidden sequences.

    Args:
        run: A run on a batch instance. Its ledger receives that MILP's dual bound.
    """
    tables = to_tables(run.instance)
    if not suits_lp(tables):
        run.note(TOO_LARGE_FOR_LP)
    elif not run.done:
        _bound_by_milp(run, packing(tables, options_of(tables, with_setups=False), conflicts=False))


def _bound_by_milp(run: Run, program: Program) -> None:
    """Prove the dual bound of a relaxation. Its solutions are no schedules, and are ignored."""
    solve_matrix(program.matrix, run, on_bound=run.prove_steps)


def _promising_options(run: Run, program: Program, duals: Floats) -> Options:
    """Return the program's options, without those that only schedules worse than the best can use."""
    return program.options.only(pruning.option_bounds(program, duals) >= pruning.best_profit(run))


def _prove_by_sequence_model(run: Run, tables: Tables, duals: Floats) -> None:
    """Solve `milp-sequence` on the options with setups that the packing program's duals leave."""
    if run.done:
        return
    from milp_sched.models.batch import sequence
    from milp_sched.solvers.formulations.as_built import solve_formulation

    options = _promising_options(run, packing(tables, options_of(tables, with_setups=True)), duals)
    solve_formulation(run, replace(sequence.FORMULATION, build=partial(sequence.build, options=options)))


def _prove_by_paths(run: Run, tables: Tables) -> None:
    """Prune by the path bound and solve the chain program, until its optimum has no forbidden sequence."""
    while not run.done:
        relaxation = _path_relaxation(run, tables)
        for stage in paths.PARAMS.stages:
            relaxation.tighten(run, stage)
            open_options = np.count_nonzero(relaxation.option_bounds > pruning.best_profit(run, default=0))
            if run.done or open_options <= pruning.CORE.options:
                break
        build = partial(chain, tables)
        plan = pruning.solve_pruned(run, tables, build, relaxation.options, relaxation.option_bounds)
        predecessors = pruning.forbidden_predecessors(tables, plan or [])
        if not predecessors:
            return
        for job in predecessors:
            tables = _with_own_group(tables, job)


def _path_relaxation(run: Run, tables: Tables) -> paths.PathRelaxation:
    """Set up the path bound, without the forbidden sequences whose predecessor is alone in its group."""
    options = options_of(tables, with_setups=True)
    is_alone = np.bincount(tables.group)[tables.group] == 1
    keep = np.ones(len(options.job), dtype=bool)
    for job, after, start in tables.forbidden[is_alone[tables.forbidden[:, 1]]]:
        keep &= (options.job != job) | (options.start != start) | (options.after_group != tables.group[after])
    return paths.PathRelaxation(run, tables, options.only(keep), partial(pruning.offer_options, run, tables))


def _with_own_group(tables: Tables, job: int) -> Tables:
    """Return the same instance with the job in a new group, which has the setups of its old one."""
    new_group = len(tables.setup) - 1
    columns = np.append(np.arange(new_group), tables.group[job])
    rows = np.append(columns, tables.group[-1])  # The row for no predecessor stays the last.
    cells = np.ix_(rows, columns)
    group = tables.group.copy()
    group[job] = new_group
    group[-1] = new_group + 1
    return tables._replace(group=group, setup=tables.setup[cells], setup_cost=tables.setup_cost[cells])
