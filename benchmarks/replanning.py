"""How long it takes to plan a week of 200 jobs again after a breakdown, and to name a conflict in one."""

import time

import milp_sched as ms

WEEK = {"jobs": 200, "machines": 8}
NOW, BREAKDOWN = 1_500, ("M2", 1_500, 1_900)


def replan(linked: bool) -> str:
    week = ms.generate("shop", linked=linked, **WEEK)
    plan = ms.solve(week, time_limit=10, threads=2)
    ms.replan(week, plan, NOW, down=[BREAKDOWN], threads=2)  # so that all is compiled
    began = time.perf_counter()
    again = ms.replan(week, plan, NOW, down=[BREAKDOWN], threads=2)
    seconds = time.perf_counter() - began
    return f"{plan.objective} to {again.result.objective} in {seconds:.1f} s, {len(again.moved)} jobs moved"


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
    for measure in (replan, conflict):
        for kind in ("free", "linked"):
            print(f"{measure.__name__}, {kind}: {measure(kind == 'linked')}")
