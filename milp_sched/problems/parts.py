"""Some of an instance's jobs as an instance of their own, and the phrases that describe them.

If a part has no schedule, that explains why the whole has none. So parts serve the search for a conflict.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from milp_sched.problems.documents import parse_instance
from milp_sched.problems.format import decimal_text

MOST_NAMED = 8
"""A list in a message names so many, and counts the rest."""


def part_of(instance: Any, jobs: Sequence[int]) -> Any:
    """Return the instance with only these jobs, which then wait for no other. Its problem has setups.

    In a shop, a job may be left out of the part just if it may be left out of the whole.
    """
    data = part_data(instance, jobs)
    if instance.problem == "shop":
        for job, keys in zip(jobs, data["jobs"]):
            keys["skip_cost"] = keys.get("skip_cost", 1) if instance.arrays.optional[job] else None
    return parse_instance(data)


def part_data(instance: Any, jobs: Sequence[int]) -> dict[str, Any]:
    """Return the JSON form of these jobs' instance. Setup tables that are by job are cut down to them."""
    data = instance.model_dump(by_alias=True, exclude_unset=True, exclude_none=True, exclude={"jobs"})
    names = {instance.jobs[job].name for job in jobs}
    data["jobs"] = [instance.jobs[job].model_dump(exclude_unset=True, exclude_none=True) for job in jobs]
    for job in data["jobs"]:
        if "after" in job:
            job["after"] = [entry for entry in job["after"] if _job_named_by(entry) in names]
    if instance.families is None:
        if instance.setup is not None and instance.setup.ndim:
            data["setup"] = instance.setup[..., jobs, :][..., jobs]
        if instance.first_setup is not None and instance.first_setup.ndim:
            data["first_setup"] = instance.first_setup[..., jobs]
    return {**data, "problem": instance.problem}


def _job_named_by(entry: str | dict[str, Any]) -> str:
    """Return the name in an entry of `after`, which is a name or a lag."""
    return entry if isinstance(entry, str) else entry["job"]


def listed(names: Sequence[str]) -> str:
    """Join names as in "A, B and C"."""
    shown = list(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        shown.append(f"{len(names) - MOST_NAMED} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def work_in_words(instance: Any, allowed: Any) -> str:
    """Say where the jobs may run, and how long they take. `allowed` is by machine and job."""
    machines = [name for name, row in zip(instance.machines, allowed) if row.any()]
    work = sum(
        min((time for time, may in zip(job.processing, column) if may), default=0)
        for job, column in zip(instance.jobs, allowed.T)
    )
    where = f" can only run on {listed(machines)} and" if len(machines) < len(instance.machines) else ""
    need = "needs" if len(instance.jobs) == 1 else "need"
    if len(machines) > 1:
        need += " at least"
    unit = f" {instance.unit}" if instance.unit else ""
    return f"{listed([job.name for job in instance.jobs])}{where} {need} {decimal_text(work)}{unit}"
