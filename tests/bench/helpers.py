"""Tiny campaigns, run as a user would."""

import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.bench.instances import Entry
from milp_sched.bench.references import Reference
from milp_sched.bench.scores import Score
from milp_sched.bench.store import Record, load
from milp_sched.cli import cli


def invoke(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def write_instance(path, seed=0, jobs=12):
    path.parent.mkdir(parents=True, exist_ok=True)
    ms.write(path, ms.generate("makespan", jobs=jobs, machines=3, seed=seed))
    return path


@contextmanager
def started(module, *arguments, **settings):
    process = subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **settings)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition, seconds=300):
    until = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < until
        time.sleep(0.01)


def wait_for_runs(process, folder, count):
    wait_until(lambda: len(lines(folder)) >= count or process.poll() is not None)
    assert process.poll() is None


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def lines(folder):
    path = folder / "runs.jsonl"
    return path.read_bytes().split(b"\n")[:-1] if path.exists() else []


def objectives(folder):
    return {key: record.objective for key, record in load(folder).records.items()}


def score(objective, bound=None, method="m", instance="i", sign=1, reference=None, **fields):
    fields = {"status": "unknown" if objective is None else "feasible", **fields}
    run = Record(instance=instance, method=method, seed=0, objective=objective, bound=bound, **fields)
    return Score(run, Entry(instance, "makespan", 5, 2, "", ""), reference or Reference(None), 100, sign)
