"""Brute force for the cost problem, straight from the rules and in exact fractions."""

import random
from fractions import Fraction
from functools import cache
from itertools import permutations, product

import milp_sched as ms
from tests.truth import remembered

RATES = ("handling_cost", "waiting_cost", "late_cost")


def machine_cost(jobs, machine, order):
    end = cost = 0
    for job in (jobs[index] for index in order):
        time, release = job["processing"][machine], job.get("release", 0)
        start = max(end, release)
        end = start + time
        cost += job.get("handling_cost", 0) * time + job.get("waiting_cost", 0) * (start - release)
        cost += job.get("late_cost", 0) * max(0, end - job.get("due", end))
    return cost


@remembered
def exact_optimum(instance):
    def millionths(value):
        return list(map(millionths, value)) if isinstance(value, list) else round((value or 0) * 10**6)

    data = instance.to_dict()
    jobs = [{key: millionths(value) for key, value in job.items() if key != "name"} for job in data["jobs"]]
    machines = range(len(data["machines"]))

    @cache
    def cheapest(machine, subset):
        return min(machine_cost(jobs, machine, order) for order in permutations(subset))

    best = min(
        sum(cheapest(i, tuple(j for j, chosen in enumerate(assignment) if chosen == i)) for i in machines)
        for assignment in product(*([i for i in machines if job["processing"][i]] for job in jobs))
    )
    return Fraction(best, 10**12)


def optimum(instance):
    return float(exact_optimum(instance))


def varied(seed, jobs, machines):
    """The seeds rotate through barred machines, omitted keys, zero and decimal rates, and idle time."""
    rng = random.Random(seed)
    data = ms.generate(
        "cost",
        seed=seed,
        jobs=jobs,
        machines=machines,
        interarrival=(2, 15, 0, 6)[seed % 4],
        decimals=(3, 1, 2, 3, 1, 2, 6)[seed % 7],
    ).to_dict()
    for job in data["jobs"]:
        if seed % 3 == 1:
            kept = rng.randrange(machines)
            times = enumerate(job["processing"])
            job["processing"] = [time if i == kept or rng.random() < 0.6 else None for i, time in times]
        if seed % 2:
            job.update({key: 0 for key in RATES if rng.random() < 0.35})
        if seed % 11 in (2, 5, 8):
            job.update({key: round(job[key] * rng.random(), 2) for key in RATES})
        if seed % 11 in (3, 8):
            job["due"] = round(job["due"] * rng.uniform(0, 3), 1)
        if seed % 11 in (4, 9):
            del job[rng.choice(("release", "due", *RATES))]
    return ms.read(data)


def tiny(seed):
    return varied(seed, 4 + seed % 3, (2, 3, 2, 1, 3)[seed % 5])


def large():
    """An instance that no method can close in a few seconds."""
    return ms.generate("cost", jobs=250, machines=8)
