"""What holds for every test."""

import gc
import os
from pathlib import Path

import pytest

from milp_sched.engine import first_use
from milp_sched.run import Ledger

# Which code a test reaches must not depend on whether the kernels happen to be compiled.
os.environ[first_use.SWITCH] = "1"


def pytest_configure(config):
    config.addinivalue_line("markers", "withdraws: the test contradicts a bound on purpose")
    config.addinivalue_line("markers", "slow: it compiles for minutes, and is left to `make test-slow`")


@pytest.fixture(autouse=True)
def no_bound_is_withdrawn(request, monkeypatch):
    """A bound that a schedule contradicts fails the test, whatever it asserts."""
    ledgers, begin = [], Ledger.__init__

    def watched(ledger, *arguments, **settings):
        begin(ledger, *arguments, **settings)
        ledgers.append(ledger.stats)

    monkeypatch.setattr(Ledger, "__init__", watched)
    yield
    withdrawn = [stats["contradiction"] for stats in ledgers if "contradiction" in stats]
    assert bool(withdrawn) == bool(request.node.get_closest_marker("withdraws")), withdrawn


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keeps each folder's tests on one worker, so that parallel runs compile each kernel only once.

    A file outside the folders is a group by itself. Small groups run last, and even out the workers.
    """
    for item in items:
        folder = item.path.relative_to(Path(__file__).parent).parts[0]
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(folder.removesuffix(".py").replace("_", "-")))


def pytest_collection_finish():
    """What is loaded by now stays to the end, so the garbage collector need not go through it again."""
    gc.freeze()
    gc.set_threshold(50_000)
