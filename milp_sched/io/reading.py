"""Read instances and schedules, telling the formats apart by content."""

from __future__ import annotations

from milp_sched.io.benchmarks import looks_like_numbers, parse_benchmark
from milp_sched.io.json_text import parse_json
from milp_sched.io.places import locating, naming
from milp_sched.io.sol import parse_sol
from milp_sched.io.text import FilePath, base_name, decode, read_bytes
from milp_sched.problems.documents import Submission, parse_instance, parse_schedule
from milp_sched.problems.schema import Instance


def read_instance(path: FilePath) -> Instance:
    with naming(path):
        text = decode(read_bytes(path), path)
        if not looks_like_numbers(text):
            data = parse_json(text)
            return parse_instance({"name": base_name(path), **data} if isinstance(data, dict) else data)
        data, locate = parse_benchmark(text, base_name(path))
        with locating(locate):
            return parse_instance(data)


def read_schedule(instance: Instance, path: FilePath) -> Submission:
    with naming(path):
        text = decode(read_bytes(path), path)
        return (
            parse_sol(instance, text)
            if looks_like_numbers(text)
            else parse_schedule(instance, parse_json(text))
        )
