"""A lower bound for the cost problem that takes a moment at any size.

It solves the problem without the rule that jobs on one machine may not overlap. That is a relaxation, so no
schedule costs less. The jobs are then independent. A job's cost never falls as it starts later or takes
longer, so each runs on its fastest machine as soon as it arrives.
"""

from __future__ import annotations

from milp_sched.problems.cost.plans import exact_cost, shortest_times
from milp_sched.run import Run


def quick_bound(run: Run) -> None:
    """Hand in the quick bound to `run`."""
    run.prove_steps(run.once(least_steps))


def least_steps(run: Run) -> int:
    """Return the quick bound in steps. It depends on the instance alone, so share it through `run.once`."""
    data = run.instance.arrays
    times = shortest_times(data).tolist()
    return sum(exact_cost(data, job, time, int(data.release[job])) for job, time in enumerate(times))
