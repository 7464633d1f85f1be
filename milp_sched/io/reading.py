"""Read instances and schedules, telling the formats apart by content."""

from __future__ import annotations

import gzip
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from milp_sched.problems.documents import Submission, parse_instance, parse_schedule
from milp_sched.problems.makespan.generator import document
from milp_sched.problems.schema import Instance


def _text(path: str | os.PathLike[str]) -> str:
    data = Path(path).read_bytes()
    return (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode()


def read_instance(path: str | os.PathLike[str]) -> Instance:
    text = _text(path)
    name = Path(path).name.split(".")[0]
    if text.lstrip().startswith("{"):
        return parse_instance(json.loads(text))
    return parse_instance(_vallada(name, text) if "SSD" in text else _rabadi(name, text))


def read_schedule(instance: Instance, path: str | os.PathLike[str]) -> Submission:
    return parse_schedule(instance, json.loads(_text(path)))


def _vallada(name: str, text: str) -> dict[str, Any]:
    head, *matrices = text.replace("SSD", "").split("M")
    first, _, times = head.split("\n", 2)
    jobs, machines = map(int, first.split()[:2])
    setup = np.array([np.fromstring(matrix, sep=" ")[1:].reshape(jobs, jobs) for matrix in matrices])
    return document(name, np.fromstring(times, sep=" ")[1::2].reshape(jobs, machines), setup=setup)


def _rabadi(name: str, text: str) -> dict[str, Any]:
    numbers = np.fromstring(text, sep=" ")
    machines, jobs = int(numbers[0]), int(numbers[1])
    setup = numbers[2 + jobs * machines :].reshape(machines, jobs, jobs)
    processing = numbers[2 : 2 + jobs * machines].reshape(jobs, machines)
    first = setup.diagonal(axis1=1, axis2=2)
    return document(name, processing, setup=setup * (1 - np.eye(jobs)), first_setup=first)
