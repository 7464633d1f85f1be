"""Some of an instance's jobs as an instance of their own, and what words about them share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from milp_sched.problems.documents import parse_instance
from milp_sched.problems.format import decimal_text

MOST_NAMED = 8


def part_of(instance: Any, jobs: Sequence[int]) -> Any:
    """For a problem with setups. The jobs wait for no other."""
    return parse_instance(part_data(instance, jobs))


def part_data(instance: Any, jobs: Sequence[int]) -> dict[str, Any]:
    data = instance.model_dump(by_alias=True, exclude_unset=True, exclude_none=True, exclude={"jobs"})
    names = {instance.jobs[job].name for job in jobs}
    data["jobs"] = [instance.jobs[job].model_dump(exclude_unset=True, exclude_none=True) for job in jobs]
    for job in data["jobs"]:
        job.update({"after": [name for name in job["after"] if name in names]} if "after" in job else {})
    if instance.families is None:
        if instance.setup is not None and instance.setup.ndim:
            data["setup"] = instance.setup[..., jobs, :][..., jobs]
        if instance.first_setup is not None and instance.first_setup.ndim:
            data["first_setup"] = instance.first_setup[..., jobs]
    return {**data, "problem": instance.problem}


def listed(names: Sequence[str]) -> str:
    """As in "A, B and C"."""
    shown = [*names[:MOST_NAMED], *[f"{len(names) - MOST_NAMED} more"] * (len(names) > MOST_NAMED)]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def work_in_words(instance: Any, allowed: Any) -> str:
    """Where the jobs may run, and how long they take. `allowed` is by machine and job."""
    machines = [name for name, row in zip(instance.machines, allowed) if row.any()]
    work = sum(
        min((time for time, may in zip(job.processing, column) if may), default=0)
        for job, column in zip(instance.jobs, allowed.T)
    )
    where = f" can only run on {listed(machines)} and" * (len(machines) < len(instance.machines))
    need = "need" + "s" * (len(instance.jobs) == 1) + " at least" * (len(machines) > 1)
    unit = f" {instance.unit}" if instance.unit else ""
    return f"{listed([job.name for job in instance.jobs])}{where} {need} {decimal_text(work)}{unit}"
