"""A rule for every problem, as rows of a model and as a test of a schedule, with optima by enumeration."""

from functools import cache
from itertools import combinations

import pyomo.environ as pyo

import milp_sched as ms
from tests.schedules import every_schedule

MODELS = [
    ("makespan", "tran"),
    ("makespan", "vallada"),
    ("cost", "milp"),
    ("burn-in", "milp"),
    ("shop", "milp"),
    ("batch", "milp-sequence"),
]


@cache
def small(problem, seed):
    sizes = {"batch": {"periods": 5}, "burn-in": {"machines": 2, "days": 1, "load": 0.3}}
    data = ms.generate(problem, jobs=4, seed=seed, **sizes.get(problem, {"machines": 2})).to_dict()
    for job in data["jobs"] * (problem != "batch"):
        job["processing"] = [time or max(filter(None, job["processing"])) for time in job["processing"]]
    return ms.read(data)


def company(instance, rows):
    """The pairs of jobs that share a machine; in a batch schedule, those that are both chosen."""
    return {
        frozenset((a["job"], b["job"]))
        for a, b in combinations(rows, 2)
        if a.get("machine") == b.get("machine")
    }


@cache
def parted(problem, seed):
    """A pair that keeps company in an optimal schedule, and the optimum if it may not."""
    instance = small(problem, seed)
    best = max if problem == "batch" else min
    schedules = every_schedule(instance)
    for pair in sorted(
        map(sorted, company(instance, best(schedules, key=lambda own: own.objective).schedule))
    ):
        allowed = [
            own.objective for own in schedules if frozenset(pair) not in company(instance, own.schedule)
        ]
        if allowed:
            return pair, best(allowed)
    raise AssertionError("no pair can be parted")


def apart(model, pair):
    """The rows that part the pair."""
    if hasattr(model, "runs_on"):
        machines = dict.fromkeys(machine for _, machine in model.runs_on)
        return [sum(model.runs_on[job, machine] for job in pair) <= 1 for machine in machines]
    return [sum(x for key, x in model.x.items() if key[0] in pair) <= 1]


def with_rows(model, rows):
    model.rule = pyo.ConstraintList()
    for row in rows:
        model.rule.add(row)
    return model
