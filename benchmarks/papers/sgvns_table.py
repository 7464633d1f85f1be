"""Set a campaign's `sgvns` runs on Rabadi's instances beside the paper's RPD, with their MILP calls and cuts.

python benchmarks/papers/sgvns_table.py CAMPAIGN
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

from milp_sched.bench.render import render
from milp_sched.bench.scores import score_runs
from milp_sched.bench.store import load
from milp_sched.bench.tables import Table

SIZES = ("80on2", "120on2", "80on6", "120on6", "80on12", "120on12")
PUBLISHED = {
    "balanced": (-0.103, -0.181, 1.855, 2.309, 1.665, 1.372),
    "processing": (-0.114, -0.111, 1.071, 0.876, 1.021, 0.385),
    "setup": (-0.102, -0.076, 1.131, 1.094, 1.285, 0.906),
}
"""Tables 2 to 4 of Rego and Souza (2019): the mean RPD of 15 instances against the ant colony ACOI."""


def table(folder: Path) -> Table:
    rows = []
    for score in score_runs(load(folder)):
        run = score.run
        if not run.method.startswith("sgvns") or run.result is None or score.rpd is None:
            continue
        family, size, _ = run.instance.split("_")
        published = PUBLISHED[family][SIZES.index(size)]
        stats = json.loads((folder / run.result).read_text())["stats"]
        rows.append(
            {
                "instance": run.instance,
                "objective": run.objective,
                "reference": score.base,
                "from": "best run" if score.reference.best_known is None else "ant colony",
                "rpd": score.rpd,
                "published": published,
                "difference": round(score.rpd - published, 2),
                **{name: stats.get(name) for name in ("iterations", "milp_calls", "cuts")},
            }
        )
    return rows


if __name__ == "__main__":
    print("\n" + render(table(Path(sys.argv[1])), "markdown"), end="")
