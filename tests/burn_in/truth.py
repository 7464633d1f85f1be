"""Burn-in optima by enumeration, straight from the JSON form, and instances to try them on."""

import random
from functools import cache
from itertools import combinations, permutations, product

import milp_sched as ms
from tests.truth import exact, remembered


def cell(table, *index):
    """A table's entry, where a table with fewer dimensions ignores the leading indices."""
    depth, probe = 0, table
    while isinstance(probe, list):
        depth, probe = depth + 1, probe[0]
    for at in index[len(index) - depth :]:
        table = table[at]
    return exact(table)


def finish(data, line, day, order):
    end, before = 0, None
    for index in order:
        job = data["jobs"][index]
        row = data["families"].index(job["family"]) if "families" in data else index
        setup = data.get("setup", 0)
        if before is None:
            end += cell(data.get("first_setup", 0), line, row)
        elif isinstance(setup, list) or before != row:
            end += cell(setup, line, before, row)
        release = exact(job.get("release", 0)) if job.get("release_day", 1) == day + 1 else 0
        end, before = max(end, release) + exact(job["processing"][line]), row
    return end


def imbalance(data, jobs, levels):
    ratio = list(map(exact, data["ratio"]))
    made = [0] * len(ratio)
    for job, level in zip(jobs, levels):
        made[level - 1] += exact(data["jobs"][job]["quantity"])
    pairs = combinations([level for level, share in enumerate(ratio) if share], 2)
    unwanted = sum(quantity for quantity, share in zip(made, ratio) if not share)
    return unwanted + sum(abs(made[a] - ratio[a] / ratio[b] * made[b]) for a, b in pairs)


@remembered
def exact_optimum(instance):
    data = instance.to_dict()
    lines, jobs, penalty = range(len(data["machines"])), data["jobs"], data.get("unscheduled_penalty")

    @cache
    def shortest(line, day, members):
        return min(finish(data, line, day, order) for order in permutations(members))

    @cache
    def day_cost(day, members):
        peaks = []
        for chosen in product(*([i for i in lines if jobs[j]["processing"][i]] for j in members)):
            ends = [shortest(i, day, tuple(j for j, at in zip(members, chosen) if at == i)) for i in lines]
            within = all(end <= cell(data["capacity"], i, day) for i, end in enumerate(ends))
            if within and sum(ends) <= cell(data.get("total_capacity", 10**12), day):
                peaks.append(max(ends))
        mix = min(
            imbalance(data, members, levels) for levels in product(*(jobs[j]["levels"] for j in members))
        )
        return (
            exact(data.get("alpha", 1)) * min(peaks) + exact(data.get("beta", 0.01)) * mix if peaks else None
        )

    def choices(job):
        optional = penalty is not None and not job.get("required")
        return [*range(job.get("release_day", 1) - 1, data["days"]), *[None] * optional]

    totals = []
    for days in product(*map(choices, jobs)):
        costs = [day_cost(d, tuple(j for j, at in enumerate(days) if at == d)) for d in range(data["days"])]
        if None not in costs:
            totals.append(sum(costs) + exact(penalty or 0) * days.count(None))
    return min(totals, default=None)


def optimum(instance):
    best = exact_optimum(instance)
    return None if best is None else float(best)


def tiny(seed):
    """A tiny instance. The seeds rotate through every key and every shape of setup."""
    rng = random.Random(seed)
    lines, days, count = (2, 2, 3, 1, 2)[seed % 5], (2, 1, 2, 3)[seed % 4], 4 + seed % 2
    data = ms.generate("burn-in", seed=seed, jobs=count, machines=lines, days=days, load=0.25).to_dict()
    data["ratio"] = ([5, 4, 1], [5, 5, 0], [7, 3, 1.5, 2], [0, 1, 0])[seed // 2 % 4]
    data["alpha"], data["beta"] = ((1, 0.01), (2.5, 0.05), (1, 0), (1, 0.003), (0, 1))[seed // 3 % 5]
    if seed % 3 == 1:
        del data["families"]
    size = len(data.get("families", data["jobs"]))

    def times(*shape):
        return [times(*shape[1:]) for _ in range(shape[0])] if shape else rng.choice((0, 0.25, 1, 6))

    data["setup"] = (0.5, times(size, size), times(lines, size, size), 1.5, 0)[seed % 7 % 5]
    if seed % 4 > 1:
        data["first_setup"] = times(lines, size) if seed % 8 < 6 else 1
    if seed % 2:
        data["capacity"] = [[rng.choice((7.005, 12, 16, 20)) for _ in range(days)] for _ in range(lines)]
        data["total_capacity"] = [rng.choice((8, 12, 20)) * lines for _ in range(days)]
    if seed % 6 == 2:
        del data["total_capacity"]
    if seed % 5 in (1, 3):
        data["unscheduled_penalty"] = rng.choice((0, 3.5, 12))
        data["jobs"][0]["required"] = seed % 10 > 5
    for job in data["jobs"]:
        job["release"] = rng.choice((0, 0, 1.5, 5))
        job["levels"] = rng.sample(range(1, len(data["ratio"]) + 1), rng.choice((1, 1, 2)))
        if "families" not in data:
            del job["family"]
    return ms.read(data)


def large():
    """An instance that no method can close in a few seconds."""
    return ms.generate("burn-in", jobs=70, machines=4, days=3)
