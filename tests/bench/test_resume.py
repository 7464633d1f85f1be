"""A campaign gives the same objectives however it is broken off and wherever it runs."""

import signal
import socket
from contextlib import ExitStack

import psutil
import pytest

import milp_sched as ms
from milp_sched.bench.store import load
from tests.bench.helpers import (
    gone,
    invoke,
    lines,
    objectives,
    started,
    wait_for_runs,
    wait_until,
    write_instance,
)

RUNS = 200
LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("instances")
    for seed in range(10):
        write_instance(folder / f"i{seed}.json.gz", seed, jobs=20)
    return folder


def command(files, out):
    return ["bench", files, "--method", "search", "--seeds", "1-20", "--iterations", 30, "--out", out]


@pytest.fixture(scope="module")
def unbroken(files, tmp_path_factory):
    out = tmp_path_factory.mktemp("unbroken")
    assert invoke(*command(files, out), "--workers", 1).exit_code == 0
    return out


def test_runs_are_checked_solves_made_instance_by_instance(files, unbroken):
    records = load(unbroken).records
    assert list(records) == [(f"i{i}", "search", seed) for i in range(10) for seed in range(1, 21)]
    assert len(set(objectives(unbroken).values())) > 20, "the seeds must matter"
    record, file = records["i3", "search", 7], files / "i3.json.gz"
    assert record.objective == ms.solve(file, "search", seed=7, iterations=30, threads=1).objective
    checked = ms.check(file, unbroken / record.result)
    assert checked.valid and checked.objective == record.objective
    assert record.environment["versions"]["numba"] and record.environment["cores"] >= 1


def test_a_killed_campaign_resumes(files, unbroken, tmp_path):
    with started("milp_sched", *command(files, tmp_path), "--workers", 2) as process:
        wait_for_runs(process, tmp_path, 20)
        workers = psutil.Process(process.pid).children()
        process.kill()
    assert len(workers) == 2
    wait_until(lambda: all(map(gone, workers)), 30)
    before = lines(tmp_path)
    assert len(before) < RUNS
    with (tmp_path / "runs.jsonl").open("ab") as log:
        log.write(b'{"instance": "i9", "meth')
    assert invoke(*command(files, tmp_path), "--workers", 1).exit_code == 0
    assert lines(tmp_path)[: len(before)] == before
    assert len(lines(tmp_path)) == RUNS
    assert objectives(tmp_path) == objectives(unbroken)


def test_ctrl_c_records_no_half_run(files, tmp_path):
    methods = ["--method", "search:iterations=1", "--method", "search:time-limit=600"]
    arguments = ["bench", files, *methods, "--workers", 1, "--out", tmp_path]
    with started(
        "milp_sched", *arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        wait_for_runs(process, tmp_path, 1)
        assert "another bench command" in invoke(*arguments).stderr
        (worker,) = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert gone(worker)
    assert list(objectives(tmp_path)) == [("i0", "search:iterations=1", 0)]


def free_ports(count):
    with ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server((LOOPBACK, 0))).getsockname()[1] for _ in range(count)
        ]


def test_a_cluster_may_lose_a_worker(files, unbroken, tmp_path):
    distributed = pytest.importorskip("distributed")
    port, *worker_ports = free_ports(3)
    address, out = f"tcp://{LOOPBACK}:{port}", tmp_path / "out"
    quiet = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    with ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(started("dask", *arguments, *quiet, cwd=tmp_path))

        dask("scheduler", "--host", LOOPBACK, "--port", port)
        alone = ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path]
        workers = [
            dask("worker", address, *alone, "--listen-address", own, "--contact-address", own)
            for own in (f"tcp://{LOOPBACK}:{number}" for number in worker_ports)
        ]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        relative = command(".", out)  # a path that means nothing where the workers are
        process = stack.enter_context(started("milp_sched", *relative, "--scheduler", address, cwd=files))
        wait_for_runs(process, out, 20)
        (child,) = psutil.Process(workers[0].pid).children()
        workers[0].kill()
        assert len(lines(out)) < RUNS
        assert process.wait(300) == 0
        assert gone(child)
    assert len(lines(out)) == RUNS
    assert objectives(out) == objectives(unbroken)
