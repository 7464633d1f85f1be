"""Call each makespan bound method directly, and hold it against the known optima.

    python benchmarks/audit_bounds.py FOLDER...

Each folder has `small/` with the instances and `reference.csv` with their optima.
"""

from __future__ import annotations

import csv
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean

import milp_sched as ms
from milp_sched.engine.methods import get_catalogue

METHODS = list(get_catalogue("makespan").bounds)
SECONDS = 0.2
"""Only `arcs` needs longer; it is stopped there, and its bound must hold all the same."""


def bounds(path: Path) -> list[float]:
    instance = ms.read(path)
    return [ms.bound(instance, method, threads=1, time_limit=SECONDS).bound or 0 for method in METHODS]


def main(folders: list[Path]) -> int:
    optima: dict[Path, float] = {}
    for folder in folders:
        with (folder / "reference.csv").open() as file:
            known = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
        optima |= {path: known[path.name.split(".")[0]] for path in (folder / "small").iterdir()}
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(bounds, optima, chunksize=10))
    print(f"| method | above the optimum, of {len(optima)} | equal | mean gap % |\n|---|--:|--:|--:|")
    false_bounds = 0
    for method, values in zip(METHODS, zip(*found)):
        gaps = [100 * (1 - value / optimum) for value, optimum in zip(values, optima.values())]
        above = sum(gap < 0 for gap in gaps)
        false_bounds += above
        print(f"| {method} | {above} | {gaps.count(0)} | {mean(gaps):.2f} |")
    return int(false_bounds > 0)


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]]))
