"""Run PyJobShop beside us on makespan or shop instances, with equal threads.

    pip install '.[benchmark]'
    python benchmarks/pyjobshop_peer.py FILE... [--method search] [--time-limit 30] [--peer-factor 1]

PyJobShop's schedules go through our checker, and its model is built outside its time limit. It cannot state
a setup crew, nor setups that stop for a break, so a shop loses its crew and its breaks for both of us. Its
times are then counted in the plant's working time: with the nights to spare, hardly a job would be late.
"""

from __future__ import annotations

from typing import Any

import click
import pyjobshop

import milp_sched as ms
from milp_sched.problems.numbers import from_micro, micro
from milp_sched.problems.shop.calendar import Calendar
from milp_sched.problems.shop.rates import level_rates, level_step


def in_working_time(shop: Any) -> dict[str, Any]:
    """The JSON form without breaks. Those of all machines are cut out of the time axis."""
    common = [rule for rule in shop.breaks if rule.machine is None]
    plant = Calendar(0, [(micro(rule.start), micro(rule.to), micro(rule.every or 0)) for rule in common])

    def worked(time: float) -> float:
        return from_micro(plant.work_between(0, micro(time)))

    data = shop.to_dict() | {"breaks": [], "ready": shop.ready and list(map(worked, shop.ready))}
    for job in data["jobs"]:
        job |= {key: worked(job[key]) for key in ("release", "due", "deadline") if job.get(key)}
    return data


def as_both_can_state(instance: Any) -> Any:
    if instance.problem == "makespan":
        return ms.read(instance, objective="makespan")
    shop = ms.read(in_working_time(instance) | {"setup_crew": None})
    if set(shop.levels[0]) not in ({"makespan"}, {"lateness"}):
        raise click.UsageError(f"{instance.name}: this comparison is of the makespan or the lateness")
    return shop


def peer_model(shop: Any) -> pyjobshop.Model:
    """The first tasks are the jobs. One of no length opens each machine that is late or has first setups."""
    data, ticks, model = shop.arrays, shop.arrays.ticks, pyjobshop.Model()
    rates, tasks = level_rates(shop), []
    machines = [model.add_machine() for _ in shop.machines]
    resources = [model.add_renewable(int(units)) for units in data.capacity]
    for release, due, deadline, rate in zip(
        *(a.tolist() for a in (ticks.release, data.due, data.deadline, rates.late))
    ):
        job = model.add_job(weight=int(rate), due_date=due) if rate else None
        tasks.append(model.add_task(job, earliest_start=release, latest_end=deadline))
    for j, task in enumerate(tasks):
        for leader, lag in data.after.of(j):
            model.add_end_before_start(tasks[leader], task, lag)
    for i, machine in enumerate(machines):
        setup, ready = ticks.setup[ticks.table[i]].tolist(), int(data.windows.opens[i, 0])
        jobs = ticks.processing[i].nonzero()[0].tolist()
        opening = model.add_task(latest_start=0) if ready or ticks.first_setup[i].any() else None
        if opening:
            model.add_mode(opening, machine, 0)
        for j in jobs:
            uses = data.uses.of(j)
            needs, units = [machine, *(resources[r] for r, _ in uses)], [0, *(units for _, units in uses)]
            model.add_mode(tasks[j], needs, int(ticks.processing[i, j]), units)
            for k in set(jobs) - {j} if data.has_setups else ():
                model.add_setup_time(machine, tasks[j], tasks[k], setup[ticks.group[j]][ticks.group[k]])
            if opening:
                model.add_setup_time(machine, opening, tasks[j], ready + int(ticks.first_setup[i, j]))
    model.set_objective(**{"weight_makespan" if rates.makespan else "weight_total_tardiness": 1})
    return model


def peer_result(shop: Any, seconds: float, threads: int) -> tuple[float | None, float]:
    """The checked objective of PyJobShop's schedule, if it finds one, and its bound."""
    result = peer_model(shop).solve(time_limit=seconds, num_workers=threads, display=False)
    found, bound = result.best.tasks, float(round(result.lower_bound) * level_step(shop))
    if not found:
        return None, bound
    rows = [
        {"job": job.name, "machine": shop.machines[task.resources[0]], "start": float(task.start * shop.tick)}
        for job, task in zip(shop.jobs, found)
    ]
    verdict = ms.check(shop, rows)
    if not verdict.valid:
        raise click.ClickException(f"PyJobShop's schedule for {shop.name}: {verdict.violations[0]}")
    return verdict.objective, bound


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--method", default="search")
@click.option("--time-limit", default=30.0)
@click.option("--peer-factor", default=1.0, help="PyJobShop gets so many times the limit.")
@click.option("--threads", default=2)
def main(files: tuple[str, ...], method: str, time_limit: float, peer_factor: float, threads: int) -> None:
    click.echo(f"| instance | {method} | bound | PyJobShop | bound |\n|---|--:|--:|--:|--:|")
    for instance in map(ms.read, files):
        shop = as_both_can_state(instance)
        own = shop if instance.problem == "shop" else instance
        ours = ms.solve(own, method, time_limit=time_limit, threads=threads)
        theirs, bound = peer_result(shop, peer_factor * time_limit, threads)
        cells = (
            instance.name,
            ours.objective,
            ours.bound,
            "no schedule" if theirs is None else theirs,
            f"{bound:g}",
        )
        click.echo(f"| {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
