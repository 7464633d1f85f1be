"""What a user would write in an afternoon, beside `auto`: textbook models straight on HiGHS and CP-SAT.

    python benchmarks/textbook_peer.py CAMPAIGN FILE...

CAMPAIGN has our runs on the files, and gives the limit and the threads. The models are built outside their
time, and their schedules go through our checker. Finished runs are kept in CAMPAIGN/peer.json.

              HiGHS                                     CP-SAT
  no setups   an assignment, with a row for each load   the same
  setups      the model of Tran, Araujo and Beck        a circuit for each machine, with starts for releases
  cost        the time-indexed model                    optional intervals that do not overlap
  burn-in     the paper's model                         the same
"""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from ortools.sat.python import cp_model
from scipy import sparse

import milp_sched as ms
from milp_sched.bench.render import render
from milp_sched.bench.store import load
from milp_sched.problems.format import Row
from milp_sched.problems.ticks import setups_among

MOST_ARCS = 1_200_000
"""A larger model does not get through presolve in a minute."""


class Limits(NamedTuple):
    seconds: float
    threads: int


Answer = tuple[list[Row] | None, float]
"""A schedule, and the solver's own bound."""


def rows_of(instance: Any, placed: list[tuple[float, int, int]]) -> list[Row]:
    """From each job's rank, machine and index."""
    return [{"job": instance.jobs[j].name, "machine": instance.machines[i]} for _, i, j in sorted(placed)]


def on_highs(limits: Limits, cost: Any, rows: Any, lower: Any, upper: Any, most: Any) -> tuple[Any, float]:
    """All variables are whole, from 0 to `most`."""
    highs, rows = highspy.Highs(), sparse.csr_array(rows, dtype=float)
    options = {
        "output_flag": False,
        "time_limit": limits.seconds,
        "threads": limits.threads,
        "mip_rel_gap": 0.0,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    arrays = (np.asarray(array, dtype=float) for array in (cost, np.zeros(len(cost)), most, lower, upper))
    indices = rows.indptr.astype(np.int32), rows.indices.astype(np.int32)
    whole = np.ones(len(cost), dtype=np.int32)
    highs.passModel(len(cost), rows.shape[0], rows.nnz, 2, 1, 0.0, *arrays, *indices, rows.data, whole)
    highs.run()
    found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    bound = max(0.0, highs.getInfo().mip_dual_bound)
    return np.rint(highs.getSolution().col_value) if found else None, math.ceil(bound - 1e-6)


def on_cpsat(limits: Limits, model: Any, read: Callable[[Any], list[Row]], unit: float) -> Answer:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limits
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return read(solver) if found else None, max(0, solver.best_objective_bound) * unit


def assignment_milp(instance: Any, limits: Limits) -> Answer:
    times = instance.ticks.processing
    (machines, jobs), (machine, job) = times.shape, np.nonzero(times)
    count, each = len(job), np.arange(len(job))
    rows = sparse.coo_array(
        (
            np.concatenate([np.ones(count), times[machine, job], -np.ones(machines)]),
            (
                np.concatenate([job, jobs + machine, jobs + np.arange(machines)]),
                [*each, *each, *[count] * machines],
            ),
        )
    )
    lower, upper = [1] * jobs + [-np.inf] * machines, [1] * jobs + [0] * machines
    x, bound = on_highs(limits, [0] * count + [1], rows, lower, upper, [1] * count + [np.inf])
    placed = None if x is None else [(0.0, machine[k], job[k]) for k in np.flatnonzero(x[:-1])]
    return placed and rows_of(instance, placed), bound * float(instance.tick)


def time_indexed_milp(instance: Any, limits: Limits) -> Answer:
    """With one row for each tick and kind of machine, as is usual for identical machines."""
    data, kinds = instance.by_kind, instance.kinds
    jobs, fastest = len(data.release), np.where(data.processing > 0, data.processing, np.inf).min(axis=0)
    ticks = int(data.release.max() + 1.2 * fastest.sum() / data.machines.sum() + data.processing.max())
    start, time = np.arange(ticks)[:, None, None], data.processing
    start, kind, job = np.nonzero((time > 0) & (start >= data.release) & (start + time < ticks))
    end, each, idle = start + time[kind, job], np.arange(len(job)), np.arange(len(time) * ticks)
    cost = data.handling[job] * (end - start) + data.waiting[job] * (start - data.release[job])
    cost += data.late[job] * np.maximum(0, end - data.due[job])
    later = idle[idle % ticks < ticks - 1]
    parts = [(1, job, each), (1, jobs + kind * ticks + start, each), (-1, jobs + kind * ticks + end, each)]
    parts += [(1, jobs + idle, len(job) + idle), (-1, jobs + later + 1, len(job) + later)]
    rows = sparse.coo_array(
        (
            np.concatenate([np.full(len(row), value) for value, row, _ in parts]),
            tuple(np.concatenate([part[side] for part in parts]) for side in (1, 2)),
        )
    )
    sides = np.append(np.ones(jobs), (idle % ticks == 0) * data.machines[idle // ticks])
    most = np.append(np.ones(len(job)), data.machines[idle // ticks])
    x, bound = on_highs(limits, np.append(cost, 0 * idle), rows, sides, sides, most)
    free, placed = np.zeros(len(instance.machines)), []
    for k in [] if x is None else np.flatnonzero(x[: len(job)]):
        machine = min(kinds.machines(kind[k]), key=free.__getitem__)
        free[machine] = end[k]
        placed.append((start[k], machine, job[k]))
    return rows_of(instance, placed) or None, bound * float(instance.step)


def circuit_cp(instance: Any, limits: Limits) -> Answer:
    ticks, model, horizon = instance.ticks, cp_model.CpModel(), instance.horizon
    jobs, makespan = range(len(ticks.release)), model.new_int_var(0, horizon, "")
    runs = {(i, j): model.new_bool_var("") for i, j in np.argwhere(ticks.processing).tolist()}
    starts = [
        model.new_int_var(int(release), horizon, "") for release in ticks.release if ticks.release.any()
    ]
    follows: dict[tuple[int, int, int], Any] = {}
    for i, time in enumerate(ticks.processing.tolist()):
        own = [j for j in jobs if time[j]]
        load = [time[j] * runs[i, j] for j in own]
        if ticks.setup.any() or starts:
            setup, unused = setups_among(ticks, i, np.array(jobs)).tolist(), model.new_bool_var("")
            arcs = [(0, 0, unused)]
            for j in own:
                model.add_implication(unused, ~runs[i, j])
                follows[i, -1, j] = model.new_bool_var("")
                arcs += [
                    (j + 1, j + 1, ~runs[i, j]),
                    (0, j + 1, follows[i, -1, j]),
                    (j + 1, 0, model.new_bool_var("")),
                ]
                if starts:
                    model.add(makespan >= starts[j] + time[j]).only_enforce_if(runs[i, j])
                for k in set(own) - {j}:
                    follows[i, j, k] = chosen = model.new_bool_var("")
                    arcs.append((j + 1, k + 1, chosen))
                    load.append(setup[j][k] * chosen)
                    if starts:
                        model.add(starts[k] >= starts[j] + time[j] + setup[j][k]).only_enforce_if(chosen)
            model.add_circuit(arcs)
        model.add(cp_model.LinearExpr.sum(load) <= makespan)
    for j in jobs:
        model.add_exactly_one(runs[i, j] for i in np.flatnonzero(ticks.processing[:, j]).tolist())
    model.minimize(makespan)

    def read(solver: Any) -> list[Row]:
        before = {k: j for (_, j, k), chosen in follows.items() if solver.value(chosen)}

        def rank(job: int) -> int:
            return 0 if job < 0 else 1 + rank(before.get(job, -1))

        return rows_of(instance, [(rank(j), i, j) for (i, j), chosen in runs.items() if solver.value(chosen)])

    return on_cpsat(limits, model, read, float(instance.tick))


def interval_cp(instance: Any, limits: Limits) -> Answer:
    data, model, horizon = instance.arrays, cp_model.CpModel(), instance.horizon
    runs = {(i, j): model.new_bool_var("") for i, j in np.argwhere(data.processing).tolist()}
    starts, costs, times = (
        [model.new_int_var(int(r), horizon, "") for r in data.release],
        [],
        data.processing.tolist(),
    )
    for j, start in enumerate(starts):
        own = np.flatnonzero(data.processing[:, j]).tolist()
        model.add_exactly_one(runs[i, j] for i in own)
        time, late = sum(times[i][j] * runs[i, j] for i in own), model.new_int_var(0, horizon, "")
        model.add(late >= start + time - int(data.due[j]))
        waiting = int(data.waiting[j]) * (start - int(data.release[j]))
        costs.append(int(data.handling[j]) * time + waiting + int(data.late[j]) * late)
    for i, row in enumerate(times):
        interval = model.new_optional_fixed_size_interval_var
        model.add_no_overlap(interval(starts[j], time, runs[i, j], "") for j, time in enumerate(row) if time)
    model.minimize(sum(costs))

    def read(solver: Any) -> list[Row]:
        return rows_of(
            instance, [(solver.value(starts[j]), i, j) for (i, j), on in runs.items() if solver.value(on)]
        )

    return on_cpsat(limits, model, read, float(instance.step))


def paper_model(method: str, solver: str, instance: Any, limits: Limits) -> Answer:
    """With no warm start. Our quick bound comes with it, and its time limit includes building it."""
    try:
        result = ms.solve(
            instance,
            method,
            solver=solver,
            warm_start="none",
            time_limit=limits.seconds,
            threads=limits.threads,
        )
    except ms.ModelTooLargeError:
        return None, 0
    return None if result.stats.get("fallback") else result.schedule or None, result.bound or 0


def peers(instance: Any) -> dict[str, Callable[[Any, Limits], Answer]]:
    if instance.problem == "cost":
        return {"HiGHS": time_indexed_milp, "CP-SAT": interval_cp}
    if instance.problem == "burn-in":
        return {
            "HiGHS": partial(paper_model, "milp", "highs"),
            "CP-SAT": partial(paper_model, "milp", "cpsat"),
        }
    ticks = instance.ticks
    if not (ticks.setup.any() or ticks.release.any()):
        return {"HiGHS": assignment_milp, "CP-SAT": circuit_cp}
    fits = np.count_nonzero(ticks.processing) * len(ticks.release) <= MOST_ARCS
    return {
        "HiGHS": partial(paper_model, "tran", "highs"),
        "CP-SAT": circuit_cp if fits else lambda *_: (None, 0),
    }


def main(folder: Path, files: list[str]) -> None:
    campaign = load(folder)
    ours, saved = {name: run for (name, _, _), run in campaign.records.items()}, folder / "peer.json"
    done, table = json.loads(saved.read_text()) if saved.exists() else {}, []
    for file in files:
        name, instance = Path(file).name.split(".")[0], ms.read(file)
        run = ours[name]
        variant = campaign.variants[instance.problem][run.method]
        row, ahead = {"instance": name, "auto": run.objective, "auto's bound": run.bound}, []
        for solver, peer in peers(instance).items():
            if (key := f"{name} {solver}") not in done:
                rows, bound = peer(instance, Limits(float(variant.time_limit), variant.threads))
                verdict = rows and ms.check(instance, rows)
                if rows and not verdict.valid:
                    sys.exit(f"{key}: {verdict.violations[0]}")
                done[key] = verdict.objective if rows else None, bound
                saved.write_text(json.dumps(done))
            row[solver], row[f"{solver}'s bound"] = objective, bound = done[key]
            ahead += [f"{solver}'s schedule"] * (objective is not None and objective < run.objective)
            ahead += [f"{solver}'s bound"] * (bound > run.bound + 1e-6)
        table.append({**row, "ahead": ", ".join(ahead)})
    print(f"\n{render(table, 'markdown')}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:]) if len(sys.argv) > 2 else sys.exit(__doc__)
