"""How many points `front` finds and proves on generated instances.

usage: fronts.py [--jobs N] [--time-limit S] [--threads N] [--seeds A,B] [CASE...]

The widest gap is the longest distance between two neighbouring points, where each axis spans 1.
"""

import argparse
import math
from itertools import pairwise

import milp_sched as ms

CASES = {
    "vallada": ("makespan", "vallada", {"machines": 4}, "makespan,setup"),
    "alike": ("makespan", "alike", {"machines": 3}, "makespan,setup"),
    "plant": ("makespan", "plant", {"machines": 4}, "makespan,setup"),
    "week": ("shop", "week", {"machines": 3}, "lateness,setup"),
    "week-makespan": ("shop", "week", {"machines": 3}, "makespan,setup"),
    "linked": ("shop", "week", {"machines": 3, "linked": True}, "lateness,setup"),
    "cost": ("cost", "dulebenets", {"machines": 3}, "handling_cost,waiting_cost+late_cost"),
    "burn-in": ("burn-in", "plant", {"machines": 3, "days": 2}, "latest_finishes,imbalance"),
    "batch": ("batch", "thesis", {}, "revenue,setup_cost"),
}


def widest_gap(values):
    if len(values) < 2:
        return 0
    spans = [abs(first - last) for first, last in zip(values[0], values[-1])]
    return max(math.hypot(*((a - b) / span for a, b, span in zip(*pair, spans))) for pair in pairwise(values))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--jobs", type=int, default=30)
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seeds", default="1")
    given = parser.parse_args()
    print("| case | seed | points | proven | complete | widest gap | first | last | seconds |")
    print("|---|--:|--:|--:|---|--:|---|---|--:|")
    for name in given.cases:
        problem, family, sizes, measures = CASES[name]
        for seed in map(int, given.seeds.split(",")):
            instance = ms.generate(problem, family, jobs=given.jobs, seed=seed, **sizes)
            found = ms.front(instance, measures, time_limit=given.time_limit, threads=given.threads)
            assert all(ms.check(instance, point) for point in found.points)
            values = [point.values for point in found.points]
            proven = sum(point.proven for point in found.points)
            cells = (name, seed, len(values), proven, found.complete, round(widest_gap(values), 2))
            cells += (values[0], values[-1], round(found.seconds, 1))
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
