"""Changed models: `solve_model` beside the plain solvers on the same Pyomo model.

usage: variants.py [--time-limit S] [--threads N] [--seeds A,B] [--solvers ours,highs,cpsat] VARIANT...

`ours` is `solve_model` with its defaults. `highs` and `cpsat` are the same call with `warm_start="none"`, so
that the solver has the model alone. Each schedule is checked against the rule, by code apart from the model.
"""

import argparse
import random
from collections import Counter, defaultdict

import pyomo.environ as pyo

import milp_sched as ms


def apart(seed, together=False):
    """Makespan, 60 jobs on 5 machines: ten pairs of jobs may not share a machine."""
    instance = ms.generate("makespan", jobs=60, machines=5, seed=seed)
    jobs = random.Random(seed).sample(list(instance.job_index), 60)
    if together:
        fastest = {job.name: job.processing.index(min(job.processing)) for job in instance.jobs}
        groups = [[job for job in jobs if fastest[job] == machine] for machine in range(5)]
        jobs = [job for group in groups for job in group[:4]]
    pairs = list(zip(jobs[0:20:2], jobs[1:20:2]))
    model = ms.build_model(instance)
    model.apart = pyo.Constraint(
        pairs, instance.machines, rule=lambda m, a, b, i: m.runs_on[a, i] + m.runs_on[b, i] <= 1
    )

    def rule(instance, rows):
        machine = {row["job"]: row["machine"] for row in rows}
        return [f"{a} and {b} share a machine" for a, b in pairs if machine[a] == machine[b]]

    return instance, model, rule


def rivals(seed):
    """The same, but the two jobs of each pair are fastest on the same machine, so that the rule bites."""
    return apart(seed, together=True)


def lags(seed):
    """Cost, 30 jobs on 3 machines: in each of six pairs, one job waits half an hour for the other."""
    instance = ms.generate("cost", jobs=30, machines=3, seed=seed)
    jobs = random.Random(seed).sample(list(instance.job_index), 12)
    pairs = list(zip(jobs[::2], jobs[1::2]))
    model = ms.build_model(instance)
    model.lag = pyo.Constraint(pairs, rule=lambda m, a, b: m.job_start[b] >= m.job_end[a] + 0.5)

    def rule(instance, rows):
        row = {row["job"]: row for row in rows}
        return [f"{b} is too early" for a, b in pairs if row[b]["start"] < row[a]["end"] + 0.5 - 1e-9]

    return instance, model, rule


def kits(seed):
    """Shop, 30 jobs of 6 families on 3 machines: a machine runs at most three families, by own variables."""
    instance = ms.generate("shop", jobs=30, machines=3, families=6, seed=seed)
    family = {job.name: job.family for job in instance.jobs}
    model = ms.build_model(instance)
    model.has = pyo.Var(instance.families, instance.machines, domain=pyo.Binary)
    model.needs = pyo.Constraint(
        list(family), instance.machines, rule=lambda m, j, i: m.runs_on[j, i] <= m.has[family[j], i]
    )
    model.few = pyo.Constraint(instance.machines, rule=lambda m, i: sum(m.has[:, i]) <= 3)

    def rule(instance, rows):
        families = defaultdict(set)
        for row in rows:
            families[row["machine"]].add(family[row["job"]])
        return [f"{machine} has too many families" for machine, own in families.items() if len(own) > 3]

    return instance, model, rule


def same_day(seed):
    """Burn-in, 30 jobs on 3 lines and 2 days: the two jobs of each of six pairs run on the same day."""
    instance = ms.generate("burn-in", jobs=30, machines=3, days=2, seed=seed)
    jobs = random.Random(seed).sample(list(instance.job_index), 12)
    pairs = list(zip(jobs[::2], jobs[1::2]))
    model = ms.build_model(instance)
    model.same_day = pyo.Constraint(pairs, rule=lambda m, a, b: m.job_day[a] == m.job_day[b])

    def rule(instance, rows):
        day = {row["job"]: row["day"] for row in rows}
        return [f"{a} and {b} run on different days" for a, b in pairs if day[a] != day[b]]

    return instance, model, rule


def quota(seed):
    """Batch, 20 jobs with shares and setups: at most two jobs of each family are chosen."""
    instance = ms.generate("batch", jobs=20, seed=seed)
    family = {job.name: job.family for job in instance.jobs}
    model = ms.build_model(instance)
    model.quota = pyo.Constraint(
        sorted(set(family.values())),
        rule=lambda m, own: sum(x for key, x in m.x.items() if family[key[0]] == own) <= 2,
    )

    def rule(instance, rows):
        counts = Counter(family[row["job"]] for row in rows)
        return [f"{own} has {count} jobs" for own, count in counts.items() if count > 2]

    return instance, model, rule


VARIANTS = {make.__name__: make for make in (apart, rivals, lags, kits, same_day, quota)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="+", choices=list(VARIANTS))
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seeds", default="1")
    parser.add_argument("--solvers", default="ours,highs,cpsat")
    given = parser.parse_args()
    print("| variant | seed | solver | objective | bound | gap % | seconds |\n|---|--:|---|--:|--:|--:|--:|")
    for name in given.variants:
        for seed in map(int, given.seeds.split(",")):
            for solver in given.solvers.split(","):
                instance, model, rule = VARIANTS[name](seed)
                alone = {} if solver == "ours" else {"solver": solver, "warm_start": "none"}
                result = ms.solve_model(model, time_limit=given.time_limit, threads=given.threads, **alone)
                assert result.objective is None or ms.check(instance, result, rules=[rule])
                gap = None if result.gap is None else round(100 * result.gap, 1)
                cells = (name, seed, solver, result.objective, result.bound, gap, round(result.seconds, 1))
                print("|", " | ".join("-" if cell is None else str(cell) for cell in cells), "|", flush=True)


if __name__ == "__main__":
    main()
