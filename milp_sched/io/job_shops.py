"""The standard text formats of job shops and flexible job shops, read as shops that minimise the makespan.

Both begin with the numbers of jobs and machines, and then have a line for each job, which is an order here.

- Job shop: pairs of a machine, from 0, and a time, in the order of the route.
- Flexible job shop: the number of operations, and for each a count and as many such pairs, with machines from
  1.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from milp_sched.errors import InputError
from milp_sched.io.account import Account
from milp_sched.io.benchmarks import Lines
from milp_sched.problems.format import FORMAT
from milp_sched.problems.machines import MOST_MACHINES
from milp_sched.problems.schema import MOST_JOBS

FLEXIBLE_SUFFIX = ".fjs"
PLAIN_SUFFIX = ".jsp"
MOST_PAIRS = 5_000_000
"""The most operations times machines, since the instance has a time or a gap for each."""

Route = list[dict[int, int]]
"""For each operation, its time on each machine that can do it. Machines count from 0."""

_COMMENT = re.compile(r"^[ \t]*#.*$", re.MULTILINE)
_OPENING = re.compile(r"\s*+[0-9]++[ \t]++[0-9]++(?:[ \t]++[0-9.]++)?[ \t]*+\n\s*+[0-9]++[ \t]++[0-9]")


def looks_like_job_shop(text: str, extension: str) -> bool:
    """Return whether a file is in one of the two formats. A Vallada file opens alike, but has setups."""
    if extension in (FLEXIBLE_SUFFIX, PLAIN_SUFFIX):
        return True
    return (
        extension not in (".csv", ".tsv")
        and "SSD" not in text
        and bool(_OPENING.match(_COMMENT.sub("", text)))
    )


def parse_job_shop(text: str, extension: str, name: str, account: Account) -> dict[str, Any]:
    """Return the JSON form of a file. Unless its extension tells the format, it must fit just one."""
    text = _COMMENT.sub("", text)
    formats = {PLAIN_SUFFIX: _plain_route, FLEXIBLE_SUFFIX: _flexible_route}
    if extension in formats:
        formats = {extension: formats[extension]}
    readings = {}
    failures = []
    for suffix, read_route in formats.items():
        lines = Lines(text)
        try:
            readings[suffix] = _routes(lines, read_route)
        except InputError as error:
            failures.append((lines.left, error))
    if not readings:
        raise min(failures, key=lambda failure: failure[0])[1]  # that of the format which got further
    if len(readings) > 1:
        raise InputError(
            f"could be a job shop or a flexible job shop; end its name in {PLAIN_SUFFIX} or {FLEXIBLE_SUFFIX}"
        )
    suffix, (machines, routes) = readings.popitem()
    return _shop(name, routes, machines, 1 if suffix == FLEXIBLE_SUFFIX else 0, account)


def _routes(lines: Lines, read_route: Callable[[list[int], int], Route]) -> tuple[int, list[Route]]:
    """Return the number of machines and each job's route."""
    if not lines.left:
        raise InputError("has no numbers of jobs and machines")
    counts = re.fullmatch(r"([0-9]{1,9})\s+([0-9]{1,9})(\s+[0-9.]+)?", lines.take(""))
    if counts is None or not (int(counts[1]) and int(counts[2])):
        raise lines.error("expected the numbers of jobs and machines, each at least 1")
    jobs = int(counts[1])
    machines = int(counts[2])
    if machines > MOST_MACHINES:
        raise lines.error(f"there are {machines:,} machines, and the limit is {MOST_MACHINES:,}")
    most_operations = min(MOST_JOBS, MOST_PAIRS // machines)
    routes = []
    operations = 0
    for job in range(jobs):
        numbers = lines.whole_numbers(f"the route of job {job + 1} of {jobs}")
        try:
            routes.append(read_route(numbers, machines))
        except ValueError as error:
            raise lines.error(f"job {job + 1} {error}") from None
        operations += len(routes[-1])
        if operations > most_operations:
            raise lines.error(
                f"there are too many operations; on these machines, the limit is {most_operations:,}"
            )
    lines.end()
    return machines, routes


def _plain_route(numbers: list[int], machines: int) -> Route:
    if len(numbers) % 2:
        raise ValueError("needs pairs of a machine and a time, but has an odd count of numbers")
    return [_times(numbers[at : at + 2], range(machines)) for at in range(0, len(numbers), 2)]


def _flexible_route(numbers: list[int], machines: int) -> Route:
    route: Route = []
    at = 1
    while len(route) < numbers[0]:
        if at >= len(numbers) or not numbers[at] or at + 2 * numbers[at] >= len(numbers):
            raise ValueError(f"lacks the machines and times of operation {len(route) + 1} of {numbers[0]}")
        route.append(_times(numbers[at + 1 : at + 1 + 2 * numbers[at]], range(1, machines + 1)))
        at += 1 + 2 * numbers[at]
    if at < len(numbers):
        raise ValueError(f"has more numbers than its {numbers[0]} operations need")
    return route


def _times(pairs: list[int], machines: range) -> dict[int, int]:
    times = {}
    for machine, time in zip(pairs[::2], pairs[1::2]):
        if machine not in machines:
            raise ValueError(f"names machine {machine}, but they run from {machines[0]} to {machines[-1]}")
        if machine - machines[0] in times:
            raise ValueError(f"names machine {machine} twice for one operation")
        times[machine - machines[0]] = time
    return times


def _shop(
    name: str, routes: list[Route], machines: int, first_machine: int, account: Account
) -> dict[str, Any]:
    jobs: list[dict[str, Any]] = []
    for order, route in enumerate(routes, 1):
        after: list[str] = []
        for step, times in enumerate(route, 1):
            job = f"J{order}/{step}"
            if 0 in times.values():
                account.leave(f"operation {job}", "it takes no time")
                continue
            processing = [times.get(machine) for machine in range(machines)]
            jobs.append({"name": job, "order": f"J{order}", "processing": processing, "after": after})
            after = [job]
    names = [f"M{first_machine + machine}" for machine in range(machines)]
    return {
        "format": FORMAT,
        "problem": "shop",
        "name": name,
        "machines": names,
        "jobs": jobs,
        "objective": "makespan",
    }
