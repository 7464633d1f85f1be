"""The example scripts run, and print what they set out to show."""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
EXPECTED = {
    "prove_optimal.py": r"(?s)auto : (makespan \d+, optimal).*highs: \1.*cpsat: \1",
    "bound_large.py": r"no schedule ends before \d+ \(gap \d+\.\d%\)",
    "validate_heuristic.py": r"(?s)valid: True.*is not scheduled",
    "add_constraint.py": r"with them: \d+, optimal",
    "sweep_burn_in.py": r"(?s)beta.*5:4:1",
    "machine_shop.py": r"(?s)Lateness \d+ .*WO-1/Grind",
    "food_plant.py": r"Value left out: \d+ .*, with B-",
}


@pytest.mark.parametrize("script", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_example(script, capsys):
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    assert re.search(EXPECTED[script], capsys.readouterr().out)
