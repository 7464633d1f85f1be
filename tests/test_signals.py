"""`kill` and a closed terminal end a command as Ctrl-C does: the best schedule is saved."""

import json
import os
import signal
import subprocess
import sys

import pytest

import milp_sched as ms

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="there these signals cannot be caught")

# The command line, with a search that offers a schedule, says so on a pipe, and waits to be stopped.
COMMAND = """
import fcntl, os, signal, sys, termios
from milp_sched.cli import main
from milp_sched.engine.methods import Method
pipe, hang_up = int(sys.argv.pop(1)), getattr(signal, sys.argv.pop(1))
signal.signal(signal.SIGHUP, hang_up)
if os.isatty(1):
    fcntl.ioctl(1, termios.TIOCSCTTY, 0)
def search(run):
    run.best_plan()
    os.write(pipe, b"!")
    run.stops[0].wait()
Method.task = lambda method, instance: search
main()
"""


@pytest.fixture
def start(tmp_path):
    """Starts a solve, and returns its process once it has a schedule."""
    ms.write(tmp_path / "plant.json", ms.generate("makespan", jobs=30, machines=4))
    processes = []

    def start(output=subprocess.DEVNULL, hang_up="SIG_DFL"):
        reading, writing = os.pipe()
        words = ["solve", "plant.json", "--method", "search", "--time-limit", "600", "-o", "plan.json"]
        words = [str(tmp_path / word) if word.endswith(".json") else word for word in words]
        command = [sys.executable, "-c", COMMAND, str(writing), hang_up, *words]
        processes.append(
            subprocess.Popen(
                command, stdout=output, stderr=output, pass_fds=[writing], start_new_session=True
            )
        )
        os.close(writing)
        with open(reading, "rb") as pipe:
            assert pipe.read(1) == b"!"
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def assert_saved(process, folder):
    assert process.wait(timeout=60) == 0
    assert json.loads((folder / "plan.json").read_text())["interrupted"]
    assert ms.check(folder / "plant.json", folder / "plan.json").valid


@pytest.mark.parametrize("names", ["SIGTERM", "SIGHUP", "SIGTERM SIGHUP SIGTERM"])
def test_the_best_schedule_is_saved(start, tmp_path, names):
    process = start()
    for name in names.split():
        process.send_signal(getattr(signal, name))
    assert_saved(process, tmp_path)


def test_it_is_saved_when_the_terminal_closes(start, tmp_path):
    window, terminal = os.openpty()
    process = start(output=terminal)
    os.close(terminal)
    os.close(window)
    assert_saved(process, tmp_path)


def test_under_nohup_a_hang_up_ends_nothing(start, tmp_path):
    process = start(hang_up="SIG_IGN")
    process.send_signal(signal.SIGHUP)
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(timeout=1)
    process.terminate()
    assert_saved(process, tmp_path)
