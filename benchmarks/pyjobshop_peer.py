"""Run PyJobShop beside `search` on makespan instances, at equal time and threads.

    pip install '.[benchmark]'
    python benchmarks/pyjobshop_peer.py FILE... [--time-limit 30] [--threads 2]

PyJobShop's schedules go through our checker. Its model is built outside its time limit.
"""

from __future__ import annotations

import click
import pyjobshop

import milp_sched as ms
from milp_sched.problems.makespan.data import MakespanInstance


def peer_makespan(instance: MakespanInstance, seconds: float, threads: int) -> float | None:
    ticks = instance.ticks
    if ticks.first_setup.any() or ticks.release.any():
        raise click.UsageError(f"{instance.name}: this comparison takes no first setups or releases")
    model = pyjobshop.Model()
    machines = [model.add_machine() for _ in instance.machines]
    tasks = [model.add_task() for _ in instance.jobs]
    for i, machine in enumerate(machines):
        setup = ticks.setup[ticks.table[i]].tolist()
        for j, task in enumerate(tasks):
            if ticks.processing[i, j]:
                model.add_mode(task, machine, int(ticks.processing[i, j]))
            for k, after in enumerate(tasks):
                if j != k:
                    model.add_setup_time(machine, task, after, setup[ticks.group[j]][ticks.group[k]])
    found = model.solve(time_limit=seconds, num_workers=threads, display=False).best.tasks
    if not found:
        return None
    rows = [
        {
            "job": job.name,
            "machine": instance.machines[task.resources[0]],
            "start": float(task.start * instance.tick),
        }
        for job, task in zip(instance.jobs, found)
    ]
    verdict = ms.check(instance, rows)
    if not verdict.valid:
        raise click.ClickException(f"PyJobShop's schedule for {instance.name}: {verdict.violations[0]}")
    return verdict.objective


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--time-limit", default=30.0)
@click.option("--threads", default=2)
def main(files: tuple[str, ...], time_limit: float, threads: int) -> None:
    click.echo("| instance | search | PyJobShop |\n|---|--:|--:|")
    for file in files:
        instance = ms.read(file)
        if not isinstance(instance, MakespanInstance):
            raise click.UsageError(f"{file} is not a makespan instance")
        ours = ms.solve(instance, "search", time_limit=time_limit, threads=threads).objective
        click.echo(
            f"| {instance.name} | {ours} | {peer_makespan(instance, time_limit, threads) or 'no schedule'} |"
        )


if __name__ == "__main__":
    main()
