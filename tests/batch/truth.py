"""Brute force for the batch problem, straight from the rules and in exact fractions."""

from fractions import Fraction
from itertools import combinations

import milp_sched as ms
from tests.truth import exact, remembered


def setup(data, key, after, job):
    table = data.get(key, 0)
    if after is None:
        return 0
    families = data.get("families")
    one, other = (families.index(j["family"]) if families else data["jobs"].index(j) for j in (after, job))
    return exact(table[one][other] if isinstance(table, list) else table * (one != other))


def allowed(data, linked, rows, new):
    """Whether `new` may join `rows`, none of which starts later. A row is (job, share, start, end, after)."""
    job, share, start, end, after = new
    place = {"job": job["name"], "period": start}
    running = [row for row in rows if row[3] >= start]
    return not (
        end > data["periods"]
        or place in data.get("forbidden_starts", [])
        or (after and {**place, "after": after["name"]} in data.get("forbidden_sequences", []))
        or share + sum(row[1] for row in running) > 1
        or any(
            {job["name"], row[0]["name"]} == set(pair)
            for row in running
            for pair in data.get("conflicts", [])
        )
        or (data.get("same_start") and any(row[2] != start for row in running))
        or (linked and any(row[4] is after and row[3] < start for row in rows))
    )


@remembered
def exact_optimum(instance):
    data = instance.to_dict()
    linked = any(key in data for key in ("setup", "setup_cost", "forbidden_sequences"))
    places = [(start, job) for start in range(1, data["periods"] + 1) for job in data["jobs"]]

    def profits(rows, first, profit):
        if not data.get("start_in_first_period") or (rows and rows[0][2] == 1):
            yield profit
        for index, (start, job) in enumerate(places[first:], first):
            if any(row[0] is job for row in rows):
                continue
            for mode in job["modes"]:
                for after in [None, *(row[0] for row in rows if linked and row[2] < start)]:
                    end = start + mode["duration"][start - 1] + setup(data, "setup", after, job) - 1
                    new = (job, exact(mode.get("share", 1)), start, end, after)
                    if allowed(data, linked, rows, new):
                        net = exact(mode["profit"][start - 1]) - setup(data, "setup_cost", after, job)
                        yield from profits(
                            [*rows, new], index + 1, profit + exact(job.get("weight", 1)) * net
                        )

    return max(profits([], 0, Fraction(0)), default=None)


def optimum(instance):
    best = exact_optimum(instance)
    return None if best is None else float(best)


def tiny(seed):
    """A tiny instance. The seeds rotate through the categories, every key and every shape of setup."""
    category = (2, 4, 3, 1)[seed % 4]
    data = ms.generate("batch", seed=seed, jobs=4, periods=5 + seed % 2, category=category).to_dict()
    jobs = data["jobs"]
    data.update(same_start=seed % 3 == 1, start_in_first_period=seed % 5 in (1, 2, 3))
    if seed % 7 in (2, 3):
        jobs[0]["weight"], jobs[1]["weight"] = 0.25, 0
        for job in jobs:
            for mode in job["modes"]:
                mode["profit"] = [profit - 50.5 for profit in mode["profit"]]
    if category > 2 and seed % 3 == 0:
        del data["families"]
        for job in jobs:
            del job["family"]
        data.update(
            setup=1,
            setup_cost=[[(7 * a + 11 * b) % 30 for a in range(4)] for b in range(4)] if seed % 8 < 4 else 2.5,
        )
    if category > 2 and seed % 5 < 3:
        data["forbidden_sequences"] = [
            {"job": a["name"], "after": b["name"], "period": period}
            for a, b in combinations(jobs, 2)
            for period in (2, 3, 5)
        ]
    if seed % 20 == 3:
        data["forbidden_starts"] = [{"job": job["name"], "period": 1} for job in jobs]
    return ms.read(data)


def large():
    """An instance that no method can close in a few seconds."""
    return ms.generate("batch", jobs=40, periods=100, category=2, difficulty="challenging")
