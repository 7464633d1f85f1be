"""The benchmark formats of Vallada and Ruiz, and of Rabadi et al."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from milp_sched.errors import Fault, InputError, KeyPath
from milp_sched.io.account import Account
from milp_sched.io.places import Locator
from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.makespan.generator import document
from milp_sched.problems.numbers import Floats, plain
from milp_sched.problems.schema import Instance


def looks_like_numbers(text: str) -> bool:
    """Whether the first line holds only whole numbers, as in benchmark and .sol files."""
    return bool(re.match(r"\s*+-?[0-9]++(?:[ \t]++-?[0-9]++)*+[ \t]*+(\n|$)", text))


class Lines:
    """The lines of a file that are not blank, taken in order."""

    def __init__(self, text: str) -> None:
        self._lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
        self._next = 0

    @property
    def left(self) -> int:
        return len(self._lines) - self._next

    def error(self, message: str) -> InputError:
        """An error in the line last taken."""
        return InputError(Fault(message, place=f"line {self._lines[self._next - 1][0]}"))

    def take(self, what: str) -> str:
        if not self.left:
            raise self.error(f"the file ends before {what}")
        self._next += 1
        return self._lines[self._next - 1][1].strip()

    def whole_numbers(self, what: str) -> list[int]:
        words = self.take(what).split()
        for word in words:
            if not re.fullmatch(r"[0-9]{1,15}", word):
                raise self.error(f"expected {what}, but found {word[:20]!r}")
        return list(map(int, words))

    def table(self, rows: int, columns: int, what: str) -> tuple[Floats, list[int]]:
        """A table of numbers, and the line of each of its rows."""
        block = self._lines[self._next : self._next + rows]
        try:
            values = np.loadtxt([line for _, line in block] or ["0"], ndmin=2, comments=None)
        except ValueError:
            values = np.empty(0)
        if block and values.shape == (rows, columns):
            self._next += rows
        else:
            values = np.array([self._row(columns, f"row {row + 1} of {what}") for row in range(rows)])
        return values, [at for at, _ in block]

    def _row(self, columns: int, what: str) -> list[float]:
        words = self.take(what).split()
        for word in words:
            if not re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", word):
                raise self.error(f"expected {what}, but found {word[:20]!r}")
        if len(words) != columns:
            cut = "" if self.left else "; the file may be cut short"
            raise self.error(f"{what} has {len(words)} numbers, but needs {columns}{cut}")
        return list(map(float, words))

    def expect(self, word: str) -> None:
        found = self.take(repr(word))
        if "".join(found.split()).upper() != word:
            raise self.error(f"expected {word!r}, but found {found[:20]!r}; do the counts at the top fit?")

    def end(self) -> None:
        if self.left:
            self.take("")
            raise self.error("the file goes on past what its first lines announce")


def parse_benchmark(text: str, name: str, account: Account) -> tuple[dict[str, Any], Locator]:
    """The JSON form of a Vallada or Rabadi file. Some copies of the latter begin with one more number."""
    try:
        return _parse(Lines(text), name)
    except InputError as error:
        lines = Lines(text)
        if not re.match(r"(\s*+[0-9]++[ \t]*+\n){3}", text):
            raise
        first = lines.take("")
        try:
            parsed = _parse(lines, name)
        except InputError:
            raise error from None
        account.leave("the first line", f"{first} stands before the numbers of machines and jobs")
        return parsed


def _parse(lines: Lines, name: str) -> tuple[dict[str, Any], Locator]:
    counts = lines.whole_numbers("the numbers of jobs and machines")
    is_vallada = len(counts) > 1
    jobs, machines = counts[:2] if is_vallada else (lines.whole_numbers("the number of jobs")[0], counts[0])
    if not jobs or not machines:
        raise lines.error("there must be at least one job and one machine")
    if is_vallada:
        lines.take("the processing times")
    times, job_lines = lines.table(jobs, machines * (1 + is_vallada), "the processing times")
    if is_vallada:
        times = _by_machine(times, job_lines)
        lines.expect("SSD")
    matrices = []
    for machine in range(machines):
        if is_vallada:
            lines.expect(f"M{machine}")
        matrices.append(lines.table(jobs, jobs, f"setup matrix {machine + 1} of {machines}"))
    lines.end()
    tables = {"setup": np.array([matrix for matrix, _ in matrices])}
    if not is_vallada:
        tables["first_setup"] = tables["setup"].diagonal(axis1=1, axis2=2).copy()
        tables["setup"][:, range(jobs), range(jobs)] = 0

    def locate(path: KeyPath) -> str:
        match path:
            case ("jobs", int(job), "processing", int(machine)):
                return f"line {job_lines[job]}, time {machine + 1}"
            case ("setup", int(machine), int(row), int(column)):
                return f"line {matrices[machine][1][row]}, number {column + 1}"
            case ("first_setup", int(machine), int(job)):
                return locate(("setup", machine, job, job))
        return ""

    return document(name, times, **tables), locate


def _by_machine(pairs: Floats, job_lines: list[int]) -> Floats:
    machines, times = pairs[:, ::2], pairs[:, 1::2]
    wrong = (np.sort(machines) != np.arange(times.shape[1])).any(axis=1)
    if wrong.any():
        message = f"needs one pair of machine and time for each machine from 0 to {times.shape[1] - 1}"
        raise InputError(Fault(message, place=f"line {job_lines[int(wrong.argmax())]}"))
    return np.take_along_axis(times, machines.argsort(), axis=1)


def format_vallada(instance: Instance) -> str:
    times, setup, first = _tables(instance, "Vallada")
    if first.any():
        raise InputError("a Vallada file cannot hold first setups; write .dat, .json, .xlsx or .csv")
    lines = [f"{len(times)} {len(setup)} 1", str(len(setup))]
    lines += [_line(number for pair in enumerate(row) for number in pair) for row in times.tolist()]
    lines.append("SSD")
    for machine, matrix in enumerate(setup):
        lines += [f"M{machine}", *map(_line, matrix.tolist())]
    return "\n".join(lines) + "\n"


def format_rabadi(instance: Instance) -> str:
    times, setup, first = _tables(instance, "Rabadi")
    setup[:, range(len(times)), range(len(times))] = first
    blocks = ["\n".join(map(_line, table.tolist())) for table in (times, *setup)]
    return "\n\n".join([f"{len(setup)}\n{len(times)}", *blocks]) + "\n"


def _line(numbers: Iterable[float]) -> str:
    return "\t".join(str(plain(number)) if number % 1 == 0 else f"{number:f}" for number in numbers)


def _tables(instance: Instance, kind: str) -> tuple[Floats, Floats, Floats]:
    """Times by job, and setups and first setups by machine and job."""
    refusal = f"a {kind} file cannot hold {{}}; write .json, .xlsx or .csv"
    if not isinstance(instance, MakespanInstance):
        raise InputError(refusal.format(f"a {instance.problem} instance"))
    machines, index = len(instance.machines), np.array(instance.setup_index)
    lost = {
        "barred machines": any(None in job.processing for job in instance.jobs),
        "releases": any(job.release for job in instance.jobs),
        "this many jobs": machines * len(index) ** 2 > 50_000_000,
    }
    if any(lost.values()):
        raise InputError(refusal.format(" or ".join(what for what in lost if lost[what])))
    setup, first = np.zeros((machines, len(index), len(index))), np.zeros((machines, len(index)))
    if (given := instance.setup) is not None:
        setup += given[..., index[:, None], index] if given.ndim else given * (index[:, None] != index)
    if (given := instance.first_setup) is not None:
        first += given[:, index] if given.ndim else given
    return instance.processing_times().T, setup, first
