"""Brute force for the makespan problem, straight from the rules and in exact fractions."""

from fractions import Fraction
from functools import cache
from itertools import permutations, product

import milp_sched as ms
from tests.truth import exact, remembered


def machine_end(data, machine, order):
    """When `machine` ends the jobs in `order`, read from the JSON form alone."""
    jobs, families = data["jobs"], data.get("families")
    end, before = Fraction(0), None
    for job in order:
        index = families.index(jobs[job]["family"]) if families else job
        if before is None:
            setup = data["first_setup"][machine][index] if "first_setup" in data else 0
        else:
            setup = data.get("setup", 0)
            if not isinstance(setup, list):
                setup = 0 if before == index else setup
            else:
                setup = (setup[machine] if isinstance(setup[0][0], list) else setup)[before][index]
        start = max(end + exact(setup), exact(jobs[job].get("release", 0)))
        end, before = start + exact(jobs[job]["processing"][machine]), index
    return end


@remembered
def exact_optimum(instance):
    data = instance.to_dict()
    machines = range(len(data["machines"]))

    @cache
    def shortest(machine, jobs):
        return min(machine_end(data, machine, order) for order in permutations(jobs))

    choices = [[i for i in machines if job["processing"][i]] for job in data["jobs"]]
    return min(
        max(shortest(i, tuple(j for j, chosen in enumerate(assignment) if chosen == i)) for i in machines)
        for assignment in product(*choices)
    )


def optimum(instance):
    return float(exact_optimum(instance))


def tiny(seed):
    """A tiny instance. The seeds rotate through every key and every shape of setup."""
    data = ms.generate(
        "makespan",
        "plant",
        seed=seed,
        jobs=4 + seed % 3,
        machines=(2, 3, 2, 1, 3)[seed % 5],
        families=(0, 3)[seed % 2],
        barred=(0, 0.3, 0.3)[seed % 3],
        releases=(0, 0.5, 0.5, 0)[seed % 4],
        decimals=(0, 2, 1, 0, 3, 0, 6)[seed % 7],
    ).to_dict()
    if seed % 11 in (3, 7):
        data["setup"] = data["setup"][0]
    if seed % 11 in (4, 9):
        data["setup"] = 7.5
    if seed % 11 in (5, 9):
        del data["first_setup"]
    return ms.read(data)


def large():
    """An instance that no method can close in a few seconds."""
    return ms.generate("makespan", jobs=120, machines=10)
