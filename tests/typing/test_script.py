"""The public names have types that a checker can use."""

import re
import subprocess
import sys
from pathlib import Path

import milp_sched as ms

SCRIPT = Path(__file__).with_name("script.py")


def test_a_script_with_every_public_name_passes_mypy_strict():
    assert set(re.findall(r"\bms\.(\w+)", SCRIPT.read_text())) == {*ms.__all__, "no_such_name"}
    assert all(hasattr(ms, name) for name in ms.__all__)
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", str(SCRIPT)]
    outcome = subprocess.run(command, cwd=SCRIPT.parents[2], capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout
