"""Reads burn-in campaigns in the columns of the paper's Tables 3 to 5: pbsa_tables.py CAMPAIGN...

Each figure is a mean over the runs that found a schedule of their own, and not the plain construction.
"""

from __future__ import annotations

import json
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean

from milp_sched.bench.render import render
from milp_sched.bench.scores import score_runs
from milp_sched.bench.store import load
from milp_sched.problems.format import Row


def over_days(key: str) -> Callable[[Row], float]:
    return lambda result: sum(day[key] for day in result["details"]["days"])


MEASURES: dict[str, Callable[[Row], float]] = {
    "objective": lambda result: result["objective"],
    "Cmax": over_days("latest_finish"),
    "B/I penalty": over_days("imbalance"),
    "NSJ": lambda result: len(result["schedule"]),
}


def means(results: Sequence[Row]) -> Row:
    own = [one for one in results if one.get("objective") is not None]
    figures = {name: round(fmean(map(of, own)), 4) if own else None for name, of in MEASURES.items()}
    return {"runs": len(results), "own schedules": len(own), **figures}


def main(folders: Sequence[Path]) -> None:
    results: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for folder in folders:
        for run in (score.run for score in score_runs(load(folder))):
            result = json.loads((folder / run.result).read_bytes()) if run.result else {}
            results[run.instance][run.method].append(result)
    table = [
        {"instance": instance, "method": method, **means(runs)}
        for instance, methods in results.items()
        for method, runs in methods.items()
    ]
    print(f"\n{render(table, 'markdown')}")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or sys.exit(__doc__))
