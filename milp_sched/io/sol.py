"""The .sol format: each machine's jobs in order, by their positions from 0."""

from __future__ import annotations

import re

from milp_sched.errors import InputError
from milp_sched.io.benchmarks import Lines
from milp_sched.problems.documents import Submission
from milp_sched.problems.format import Row, decimal_text
from milp_sched.problems.makespan.checker import check
from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.numbers import plain
from milp_sched.problems.schema import Instance

_CLAIM = re.compile(r"total\s+makespan\s*:?\s*([0-9]{1,15}(?:[.,][0-9]+)?)", re.IGNORECASE)


def makespan_only(instance: Instance) -> MakespanInstance:
    if not isinstance(instance, MakespanInstance):
        raise InputError(f"a .sol file cannot hold a {instance.problem} schedule; use .json, .csv or .xlsx")
    return instance


def parse_sol(instance: Instance, text: str) -> Submission:
    machines = makespan_only(instance).machines
    lines = Lines(text)
    if lines.whole_numbers("the number of machines") != [len(machines)]:
        raise lines.error(f"must be the number of machines, which is {len(machines)} in the instance")
    rows = []
    for machine in machines:
        count, *jobs = lines.whole_numbers(f"the jobs of machine {machine!r}")
        if count != len(jobs):
            raise lines.error(f"announces {count} jobs, but lists {len(jobs)}")
        if max(jobs, default=0) >= len(instance.jobs):
            raise lines.error(f"there is no job {max(jobs)}: they count from 0 to {len(instance.jobs) - 1}")
        rows += [{"job": instance.jobs[job].name, "machine": machine} for job in jobs]
    if not lines.left:
        return Submission(rows)
    claim = _CLAIM.fullmatch(lines.take(""))
    if not claim:
        raise lines.error("expected 'Total makespan:' and a number")
    lines.end()
    claimed = float(claim[1].replace(",", "."))
    return Submission(rows, int(claimed) if claimed.is_integer() else claimed)


def format_sol(instance: Instance, rows: list[Row]) -> str:
    instance = makespan_only(instance)
    ordered = [
        {"job": row["job"], "machine": row["machine"]} for row in sorted(rows, key=lambda r: r["start"])
    ]
    makespan = check(instance, ordered).objective  # the format holds no times, so no needless waiting
    if makespan is None:
        raise InputError("a .sol file needs a whole schedule, and there is none; use .json")
    lanes: dict[str, list[int]] = {machine: [] for machine in instance.machines}
    for row in ordered:
        lanes[row["machine"]].append(instance.job_index[row["job"]])
    lines = [" ".join(map(str, [len(jobs), *jobs])) for jobs in lanes.values()]
    total = decimal_text(plain(makespan))
    return "\n".join([str(len(lanes)), *lines, "", f"Total makespan: {total}", ""])
