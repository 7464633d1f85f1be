"""Plans a week of 200 jobs again after a breakdown, by default and freely, and names a conflict in one."""

from itertools import product

import milp_sched as ms

WEEK = {"jobs": 200, "machines": 8}
NOW = 1_500
BREAKDOWN = ("M2", 1_500, 1_900)
SEEDS = range(3)


def replan(linked: bool, due: str, seed: int) -> str:
    """Return how many jobs the default moves, and how much lateness it loses against moves that are free."""
    week = ms.generate("shop", linked=linked, due=due, seed=seed, **WEEK)
    plan = ms.solve(week, time_limit=10, threads=2)
    default = ms.replan(week, plan, NOW, down=[BREAKDOWN], threads=2)
    free = ms.replan(week, plan, NOW, down=[BREAKDOWN], threads=2, move_cost=0)
    loss = (default.result.objective - free.result.objective) / max(free.result.objective, 1)
    return f"{len(default.moved)} jobs moved, {len(free.moved)} if free; a loss of {loss:.1%}"


def conflict(linked: bool) -> str:
    """Two jobs of 100 minutes can only run on one machine, within 180."""
    week = ms.generate("shop", linked=linked, **WEEK).to_dict()
    for job in week["jobs"]:
        job["deadline"] = job["due"] + 20_000
    for job in week["jobs"][70], week["jobs"][140]:
        job.update(processing=[None, None, 100, *[None] * 5], release=500, deadline=680, after=[])
    ms.solve(week, time_limit=10, threads=2)
    result = ms.solve(week, time_limit=10, threads=2)
    return f"{result.conflict} in {result.seconds:.1f} s"


if __name__ == "__main__":
    for kind in ("free", "linked"):
        for due, seed in product(("tight", "loose"), SEEDS):
            print(f"replan, {kind}, {due}, seed {seed}: {replan(kind == 'linked', due, seed)}")
        print(f"conflict, {kind}: {conflict(kind == 'linked')}")
