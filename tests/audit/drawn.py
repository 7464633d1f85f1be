"""Random instances of any size, with every key of each problem and numbers of every style."""

from itertools import combinations, permutations

import milp_sched as ms
from tests.audit.styles import ONE, RATIOS, WEIGHTS, Style, names, number, table
from tests.shop import order_truth
from tests.shop import truth as shop_truth

SHARES = ([1], ["1/2", 1], ["1/3", "2/3", 1], [0.333333, 0.333334, 0.5, 0.666667], [0.499999, 0.5, 0.500001])


def readable(make):
    """The first instance from `make` that is within the limits of the format."""
    for _ in range(50):
        try:
            ms.read(data := make())
        except ms.InputError as error:
            refusal = error
        else:
            return data
    raise refusal


def document(problem, **keys):
    return {"format": "milp-sched/1", "problem": problem, **keys}


def _processing(rng, style, machines, barred):
    kept = rng.randrange(machines)
    return [style.draw() if i == kept or rng.random() >= barred else None for i in range(machines)]


def made_alike(rng, rows, machines):
    """Now and then, rows of times in which some machines are copies of others."""
    kinds = [rng.randint(0, i) if rng.random() < 0.7 else 0 for i in range(machines)]
    kinds = kinds if rng.random() < 0.4 else list(range(machines))
    return [[row[i] if any(row[k] for k in kinds) else max(filter(None, row)) for i in kinds] for row in rows]


def _lines(problem, rng, style, jobs, machines, families):
    """Jobs on machines with setups, and a typical load of one machine."""
    barred, density = rng.choice((0, 0, 0.3, 0.8)), rng.choice((0.3, 0.3, 1))
    times = made_alike(rng, [_processing(rng, style, machines, barred) for _ in range(jobs)], machines)
    data = document(problem, machines=names("M", machines))
    data["jobs"] = [{"name": name, "processing": number(row)} for name, row in zip(names("J", jobs), times)]
    if families:
        data["families"] = names("F", families)
        for job in data["jobs"]:
            job["family"] = rng.choice(data["families"])
    size, shape = families or jobs, rng.choice(("none", "number", "shared", "each", "each"))

    def matrix():
        return [[0 if a == b else style.sparse(density) for b in range(size)] for a in range(size)]

    if shape != "none":
        setup = style.draw() if shape == "number" else matrix()
        data["setup"] = number(table(matrix, machines) if shape == "each" else setup)
    if rng.random() < 0.4:
        data["first_setup"] = number(table(lambda: style.sparse(density), machines, size))
    return data, sum(min(filter(None, row)) for row in times) // machines


def makespan(rng, jobs):
    style = Style(rng)
    machines = rng.choice((1, 2, 2, 3) if jobs < 10 else (1, 1, 2, 2, 2, 3, 5))
    families = rng.choice((0, 0, 2, 3) if jobs < 10 else (0, 0, 2, 2, 3, 4, 5))
    data, load = _lines("makespan", rng, style, jobs, machines, families)
    if rng.random() < 0.25:
        for job in data["jobs"]:
            job["release"] = number(style.up_to(load) * rng.randint(0, 1))
    return data


def cost_jobs(rng, style, rate, jobs, machines, opening=0):
    """Jobs that arrive from `opening` on, and a time that they do not pass without needless waiting."""
    barred, crowding = rng.choice((0, 0, 0.4)), rng.choice((1, 3, 1000))
    times = made_alike(rng, [_processing(rng, style, machines, barred) for _ in range(jobs)], machines)
    work = sum(max(filter(None, row)) for row in times)
    latest, made = work // machines // crowding, []
    for row in times:
        release = opening + style.up_to(latest)
        job = {"processing": number(row), "release": number(release)}
        if rng.random() < 0.85:
            job["due"] = number(release + style.sparse(0.9) + style.sparse(0.5))
        made.append(job | {key: rate() for key in ("handling_cost", "waiting_cost", "late_cost")})
    return made, opening + latest + work


def rates(rng):
    style, chance = Style(rng), rng.choice((0.6, 1))
    return rng.choice((lambda: number(style.sparse(chance)),) * 3 + (lambda: rng.choice(WEIGHTS),))


def cost(rng, jobs):
    machines = rng.choice((1, 2, 2, 3) if jobs < 10 else (1, 2, 3, 4, 5))
    made, _ = cost_jobs(rng, Style(rng), rates(rng), jobs, machines)
    return document("cost", machines=names("M", machines), jobs=named(made))


def named(jobs):
    return [{**job, "name": name} for name, job in zip(names("J", len(jobs)), jobs)]


def burn_in_weights(rng):
    alpha = rng.choice((1, 1, 1, rng.choice((0, *WEIGHTS))))
    return {"alpha": alpha, "beta": rng.choice((0.01, 0.0001, rng.choice((0, *WEIGHTS))))}


def burn_in(rng, jobs):
    """Capacities range from too small for any plan to ample."""
    style = Style(rng, rng.choice(("cents", None)))
    amounts = Style(rng, rng.choice(("tame", "tame", None)))
    lines, days = rng.choice((1, 2, 2, 3)), rng.choice((1, 2, 2, 3))
    data, load = _lines("burn-in", rng, style, jobs, lines, rng.choice((0, 2, 3, 3)))
    room = (load // days + style.draw()) * rng.choice((1, 2, 3, 3, 6)) // style.grain * style.grain
    data |= {"days": days, "ratio": rng.choice(RATIOS), **burn_in_weights(rng), "capacity": number(room)}
    if rng.random() < 0.3:
        data["capacity"] = number(table(lambda: room - style.up_to(room // 2), lines, days))
    if rng.random() < 0.3:
        data["total_capacity"] = number(table(lambda: lines * room - style.up_to(lines * room // 2), days))
    if optional := rng.random() < 0.3:
        data["unscheduled_penalty"] = rng.choice((number(style.draw()), rng.choice((0, *WEIGHTS))))
    waiting = rng.choice((0, 0.4))
    for job in data["jobs"]:
        job["quantity"] = number(amounts.draw())
        job["levels"] = rng.sample(range(1, len(data["ratio"]) + 1), rng.choice((1, 1, 2)))
        if rng.random() < waiting:
            job |= {"release_day": rng.randint(1, days), "release": number(style.up_to(room // 3))}
        if optional:
            job["required"] = rng.random() < 0.2
    return data


def batch_jobs(rng, style, jobs, periods, shares, weights):
    loss = rng.choice((0, 0, 0.3))

    def mode(share):
        return {
            "share": share,
            "duration": table(lambda: rng.randint(1, 3), periods),
            "profit": number(table(lambda: style.draw() - style.sparse(loss), periods)),
        }

    def modes():
        return [mode(share) for share in rng.sample(shares, min(len(shares), rng.choice((1, 1, 2))))]

    return named([{"weight": rng.choice(weights), "modes": modes()} for _ in range(jobs)])


def batch(rng, jobs):
    """It is infeasible where some job must start in the first period and none may."""
    style, periods = Style(rng), rng.randint(3, 5) if jobs < 10 else rng.randint(8, 20)
    weights = rng.choice(([1], [1], [0, 1, 2, 3], rng.sample(WEIGHTS, 2)))
    made = batch_jobs(rng, style, jobs, periods, rng.choice(([1], *SHARES)), weights)
    data, called = document("batch", periods=periods, jobs=made), names("J", jobs)
    data |= {"same_start": rng.random() < 0.2, "start_in_first_period": rng.random() < 0.3}
    data["conflicts"] = [list(pair) for pair in combinations(called, 2) if rng.random() < 0.1]
    closed = rng.choice((0, 0.2, 0.2, 0.2, 1))
    data["forbidden_starts"] = [{"job": job, "period": 1} for job in called if rng.random() < closed]
    if rng.random() < 0.6:
        if families := rng.choice((0, 2, 3) if jobs < 10 else (2, 3, 4)):
            data["families"] = names("F", families)
            for job in made:
                job["family"] = rng.choice(data["families"])
        size = families or jobs
        data["setup"] = rng.choice((0, 1, table(lambda: rng.choice((0, 0, 1, 2)), size, size)))
        data["setup_cost"] = number(rng.choice((style.draw(), table(lambda: style.sparse(0.5), size, size))))
        if rng.random() < 0.4:
            pairs = rng.sample(list(permutations(called, 2)), jobs)
            data["forbidden_sequences"] = [
                {"job": job, "after": after, "period": rng.randint(2, periods)} for job, after in pairs
            ]
    return data


def shop(rng, jobs):
    style, rules = Style(rng), rng.sample(shop_truth.RULES, rng.randint(0, 5))
    if rng.random() < 0.5:
        return shop_truth.drawn(rng, jobs, rules, style.draw, style.grain)
    rules += rng.sample(order_truth.ORDER_RULES, rng.randint(1, 4))
    return order_truth.drawn(rng, jobs, rules, style.draw, style.grain)


def weight(rng):
    return rng.choice((1, rng.choice(WEIGHTS), number(rng.randint(1, ONE))))


MAKERS = {"makespan": makespan, "cost": cost, "burn-in": burn_in, "batch": batch, "shop": shop}
