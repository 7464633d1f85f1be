"""The public function that sequences one machine exactly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from milp_sched.api.inputs import InstanceLike, read
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT, Options
from milp_sched.errors import InputError, suggest
from milp_sched.run import Ledger, Run


@dataclass(frozen=True, kw_only=True)
class MachineOrder:
    """What `sequence_jobs` returns.

    Attributes:
        order: The names of the jobs, in the best order found.
        end: When the machine ends the last of them.
        optimal: Whether it is proven that no order ends sooner.
        cuts: How many subtour cuts the MILP needed.
    """

    order: list[str]
    end: float
    optimal: bool
    cuts: int


def sequence_jobs(
    instance: InstanceLike, machine: str, jobs: Sequence[str], *, time_limit: float = DEFAULT_TIME_LIMIT
) -> MachineOrder:
    """Find the order in which one machine of a makespan instance ends some jobs soonest.

    Setups, first setups and releases count. The method is a travelling-salesman MILP with subtour cuts.

    Args:
        instance: A makespan instance, in any form that `read` takes.
        machine: The machine's name.
        jobs: The names of the jobs. The result ends no later than this order.
        time_limit: The most seconds to spend. When they run out, the best order so far is returned.

    Returns:
        The order, its end, and whether it is proven the best. Above 800 jobs, it is the given order.

    Raises:
        InputError: If the instance or the time limit is not valid, the instance is of another problem, a name
            is unknown, a job is named twice, or the machine may not run one of the jobs.
    """
    from milp_sched.problems.makespan.data import MakespanInstance
    from milp_sched.problems.numbers import plain
    from milp_sched.solvers.makespan.sequencing import sequence

    options = Options(time_limit=time_limit)
    data = read(instance)
    if not isinstance(data, MakespanInstance):
        raise InputError(f"only makespan instances can be sequenced, and this one is {data.problem}")
    if machine not in data.machine_index:
        raise InputError(f"unknown machine {machine!r}; {suggest(machine, data.machines)}")
    for job in jobs:
        if job not in data.job_index:
            raise InputError(f"unknown job {job!r}; {suggest(job, data.job_index)}")
        if data.jobs[data.job_index[job]].processing[data.machine_index[machine]] is None:
            raise InputError(f"job {job!r} may not run on machine {machine!r}")
    if len(set(jobs)) < len(jobs):
        raise InputError("a job is named twice")
    run = Run(Ledger(data), deadline=options.started + options.time_limit)
    found = sequence(run, data.ticks, data.machine_index[machine], [data.job_index[job] for job in jobs])
    order = [data.jobs[job].name for job in found.order]
    return MachineOrder(order=order, end=plain(found.end * data.tick), optimal=found.proven, cuts=found.cuts)
