"""Kernels do not check their indices, so here they run once with Numba's bounds checking."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.audit.trials import PROBLEMS


def checked_run(cache, script, *arguments):
    """A cache of its own keeps checked and unchecked code apart. Unoptimised code compiles sooner."""
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0", "NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run(
        [sys.executable, "-P", Path(__file__).with_name(script), *arguments],
        env={**os.environ, **settings, "PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_an_index_out_of_range_is_caught_under_each_decorator(tmp_path):
    assert checked_run(tmp_path, "out_of_range.py").split() == ["kernel", "inner", "inline", "vectorised"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem", [pytest.param(problem, marks=pytest.mark.xdist_group(problem)) for problem in PROBLEMS]
)
def test_every_kernel_stays_within_its_arrays(tmp_path, problem):
    report = json.loads(checked_run(tmp_path, "every_kernel.py", problem))
    assert not report["errors"], "\n".join(report["errors"])
    assert not report["idle"], f"no instance reaches {report['idle']}"
