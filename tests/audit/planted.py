"""Instances whose optimum is known by a short argument, in a shape for each proof method."""

from fractions import Fraction
from itertools import combinations, pairwise
from typing import NamedTuple

import milp_sched as ms
from tests.audit import drawn
from tests.audit.drawn import document, named
from tests.audit.styles import ONE, RATIOS, Style, names, number, table
from tests.batch import truth as batch_truth
from tests.cost import truth as cost_truth
from tests.truth import exact


class Plant(NamedTuple):
    data: dict
    optimum: Fraction | None
    """None if no schedule exists."""
    schedule: list | None = None
    """One that reaches the optimum, where the argument names one."""


def _level_lanes(problem, rng, style, jobs, machines, days, families, releases):
    """Lanes (a machine on a day) that all end at T, but for one that ends at T + d.

    Machine i is s_i times slower than the fastest. On it job j takes at least s_i * work_j, a first
    setup at least s_i * entry_g, and a change from group f to g at least s_i * (exit_f + entry_g). A
    group is a family, or else a job. Each group is entered somewhere, and left unless it is a lane's
    last, so the lanes' loads over their s_i add up to at least all work, entries and exits, less the
    largest exit for each lane. The plant meets that sum with every load T, so the days' longest loads
    add up to at least days * T, and to just that only if each day's loads are level.

    All those times are multiples of a grain. One job takes d longer on every machine, with d at most a
    grain. Level loads then give days * T + d, and any others a grain more than days * T. No relaxation
    that shares the job out sees this. No release is after the job's planted start.

    Returns the instance, each lane's jobs, T and d.
    """
    lanes, grain = machines * days, style.grain
    slowness = rng.choice(([1] * machines, table(lambda: rng.choice((1, 2)), machines)))
    order = rng.sample(range(jobs), jobs)
    turns = [lane for lane in range(lanes) for _ in range(2 // slowness[lane % machines])]
    homes = [*range(lanes), *(turns[at % len(turns)] for at in range(jobs - lanes))]
    plan = [[job for job, home in zip(order, homes) if home == lane] for lane in range(lanes)]
    size, group = lanes * families or jobs, list(range(jobs))
    if families:
        labels = rng.sample(range(size), size)
        for lane, members in enumerate(plan):
            for place, job in enumerate(members):
                group[job] = labels[lane * families + place * families // len(members)]
    walks = [list(dict.fromkeys(group[job] for job in members)) for members in plan]
    setups = rng.choice((0, 0.5, 1))
    entry = table(lambda: style.sparse(setups), size)
    leave = table(lambda: style.sparse(setups if problem == "makespan" else 0), size)
    for walk in walks:
        leave[walk[-1]] = max(leave)
    work = table(style.draw, jobs)
    loads = [
        sum(work[job] for job in members) + sum(entry[g] + leave[g] for g in walk) - leave[walk[-1]]
        for members, walk in zip(plan, walks)
    ]
    end = max(load * slowness[lane % machines] for lane, load in enumerate(loads))
    end += -end % (2 * grain)
    for lane, members in enumerate(plan):
        each, rest = divmod((end // slowness[lane % machines] - loads[lane]) // grain, len(members))
        for place, job in enumerate(members):
            work[job] += (each + (place < rest)) * grain

    barred, dearer = rng.choice((0, 0.3)), rng.choice((0.7, 0.95))
    processing = [
        [None if rng.random() < barred else s * work[job] + style.sparse(dearer) for s in slowness]
        for job in range(jobs)
    ]
    first = [[s * entry[g] + style.sparse(dearer) for g in range(size)] for s in slowness]
    setup = [
        [
            [0 if f == g else s * (leave[f] + entry[g]) + style.sparse(dearer) for g in range(size)]
            for f in range(size)
        ]
        for s in slowness
    ]
    release = [0] * jobs
    for lane, (members, walk) in enumerate(zip(plan, walks)):
        i = lane % machines
        first[i][walk[0]] = clock = slowness[i] * entry[walk[0]]
        for f, g in pairwise(walk):
            setup[i][f][g] = slowness[i] * (leave[f] + entry[g])
        for before, job in zip([members[0], *members], members):
            clock += setup[i][group[before]][group[job]]
            release[job] = rng.choice((0, clock, style.up_to(clock))) if releases else 0
            processing[job][i] = slowness[i] * work[job]
            clock += processing[job][i]
    odd, extra = rng.randrange(jobs), rng.choice((0, 1, grain // 2, grain - 1, grain))
    processing[odd] = [time and time + extra for time in processing[odd]]

    made = named([{"processing": number(row), "release": number(at)} for row, at in zip(processing, release)])
    data = document(
        problem, machines=names("M", machines), jobs=made, setup=number(setup), first_setup=number(first)
    )
    if families:
        data["families"] = names("F", size)
        for job, g in zip(made, group):
            job["family"] = data["families"][g]
    return data, [[made[job] for job in members] for members in plan], end, extra


def makespan(rng, style, jobs, machines, families=0, releases=False):
    """The optimum is T + d of `_level_lanes`. `families` is their number for each machine."""
    data, plan, end, extra = _level_lanes("makespan", rng, style, jobs, machines, 1, families, releases)
    rows = [
        {"job": job["name"], "machine": name} for name, lane in zip(data["machines"], plan) for job in lane
    ]
    return Plant(data, Fraction(end + extra, ONE), rows)


def alike(rng, style, jobs, machines, families):
    """Identical machines, each with its own families, all end at T, but for one job that is d longer.

    A setup takes c between any two families. At most one family a machine is spared one, so no schedule has
    less work than the plant. All times but d are multiples of a grain, so as in `_level_lanes` the optimum is
    T + d. With one family for each machine there are no setups at all.
    """
    grain, change = style.grain, style.draw() * (families > 1)
    lanes = [table(style.draw, jobs // machines) for _ in range(machines)]
    end, made, rows = max(map(sum, lanes)), [], []
    for lane in lanes:
        lane[-1] += end - sum(lane)
    extra = rng.choice((0, 1, grain // 2, grain))
    lanes[0][0] += extra
    for machine, lane in enumerate(lanes):
        for place, time in enumerate(lane):
            family = f"F{machine * families + place * families // len(lane) + 1}"
            made.append(
                {"name": f"J{len(made) + 1}", "processing": number([time] * machines), "family": family}
            )
            rows.append({"job": made[-1]["name"], "machine": f"M{machine + 1}"})
    rng.shuffle(made)
    keys = {"machines": names("M", machines), "families": names("F", machines * families)}
    data = document("makespan", jobs=made, setup=number(change), **keys)
    return Plant(data, Fraction(end + extra + (families - 1) * change, ONE), rows)


def burn_in(rng, style, jobs, lines, days, families=1, releases=False, overfull=False):
    """The latest finishes add up to at least days * T + d of `_level_lanes`, and the plant reaches that.

    Each planted day makes the same quantities. Either they are in the ratio, and there is no imbalance;
    or each job has one level, and then by the triangle inequality no split of the total into days has
    less imbalance than this even one. With `overfull` the capacity is a millionth short of T + d. No
    load can then pass T, so all are T, and the longer job does not fit.
    """
    data, plan, end, extra = _level_lanes("burn-in", rng, style, jobs, lines, days, families, releases)
    ratio, balanced = rng.choice(RATIOS), rng.random() < 0.5
    wanted = [int(exact(share) * ONE) * 100 if balanced else rng.randint(50, 400) * ONE for share in ratio]
    unit, rows = ONE if all(amount % ONE == 0 for amount in wanted) else 1, []
    for day in range(days):
        today = [(job, i) for i in range(lines) for job in plan[day * lines + i]]
        mixed = rng.sample([job for job, _ in today], len(today))
        for level, amount in enumerate(wanted):
            makers = mixed[level :: len(ratio)]
            cuts = sorted(rng.randint(0, amount // unit) * unit for _ in makers[1:])
            for job, (low, high) in zip(makers, pairwise([0, *cuts, amount]), strict=True):
                job |= {"quantity": number(high - low), "levels": [level + 1]}
        for job, i in today:
            rows.append(
                {"job": job["name"], "machine": f"M{i + 1}", "day": day + 1, "level": job["levels"][0]}
            )
            job["release_day"] = rng.choice((1, day + 1))
            if balanced and rng.random() < 0.3:
                job["levels"] = sorted({*job["levels"], rng.randint(1, len(ratio))})
    capacity = end + extra - 1 if overfull else rng.choice((end + extra, 2 * end))
    data |= {"days": days, "capacity": number(capacity), "ratio": ratio, **drawn.burn_in_weights(rng)}
    if overfull:
        return Plant(data, None)
    made = [(Fraction(amount, ONE), exact(share)) for amount, share in zip(wanted, ratio)]
    imbalance = sum(abs(p - a / b * q) for (p, a), (q, b) in combinations(made, 2) if a and b)
    imbalance += sum(amount for amount, share in made if not share)
    hours = Fraction(days * end + extra, ONE)
    return Plant(data, exact(data["alpha"]) * hours + exact(data["beta"]) * days * imbalance, rows)


def cost_waves(rng, style, jobs, machines):
    """Jobs arrive in waves of five, each after the wave before has ended unless it waits needlessly.

    No wave costs less than it does alone, which brute force gives, and all can do so at once.
    """
    made, opening, total, rate = [], 0, 0, drawn.rates(rng)
    for _ in range(jobs // 5):
        wave, opening = drawn.cost_jobs(rng, style, rate, 5, machines, opening)
        total += cost_truth.exact_optimum(
            ms.read(document("cost", machines=names("M", machines), jobs=named(wave)))
        )
        made += wave
    rng.shuffle(made)
    return Plant(document("cost", machines=names("M", machines), jobs=named(made)), total)


def cost_queue(rng, style, jobs, machines, unlike=0.7):
    """All jobs arrive and are due at one moment, and share their rates of waiting and lateness.

    If each took its shortest time on every machine, the cost would be a constant plus a multiple of the
    sum of the ends, which is least when the jobs are dealt out in turn, shortest first. Each job does
    take its shortest time on the machine that it is dealt to.
    """
    rate, arrival = drawn.rates(rng), style.sparse(0.5)
    shared = {"release": number(arrival), "due": number(arrival), "waiting_cost": rate(), "late_cost": rate()}
    labels, made, rows, total, ends = rng.sample(names("J", jobs), jobs), [], [], 0, [0] * machines
    for turn, (name, time) in enumerate(zip(labels, sorted(table(style.draw, jobs)))):
        home, handling = turn % machines, rate()
        times = [time + style.sparse(unlike * (i != home)) for i in range(machines)]
        made.append({"name": name, "processing": number(times), "handling_cost": handling, **shared})
        rows.append({"job": name, "machine": f"M{home + 1}"})
        total += exact(handling) * time + exact(shared["waiting_cost"]) * ends[home]
        ends[home] += time
        total += exact(shared["late_cost"]) * ends[home]
    rng.shuffle(made)
    return Plant(document("cost", machines=names("M", machines), jobs=made), total / ONE, rows)


def batch_windows(rng, style, jobs):
    """Each three jobs have four periods of their own: any other start would overrun the horizon.

    So the optimum is the sum of the windows' optima, which brute force gives.
    """
    periods, made, total = jobs // 3 * 4, [], 0
    shares, weights = rng.choice(drawn.SHARES), rng.choice(([1, 2, 3], [drawn.weight(rng)]))
    for before in range(0, periods, 4):
        window = drawn.batch_jobs(rng, style, 3, 4, shares, weights)
        total += batch_truth.exact_optimum(ms.read(document("batch", periods=4, jobs=window)))
        after, never = periods - before - 4, periods + 1
        for mode in (mode for job in window for mode in job["modes"]):
            inside = [length if at + length <= 4 else never for at, length in enumerate(mode["duration"])]
            mode["duration"] = [never] * before + inside + [never] * after
            mode["profit"] = [0] * before + mode["profit"] + [0] * after
        made += window
    rng.shuffle(made)
    return Plant(document("batch", periods=periods, jobs=named(made)), total)


def batch_prices(rng, style, jobs, abreast, linked):
    """The facility has `abreast` places, each period has a price for a place, and each job a surplus.

    No start earns more than the prices of the places that it takes, plus the job's surplus, plus a fee.
    Every setup costs at least the fee. Only jobs without a predecessor escape it; they share a period,
    so they are at most `abreast`. So no schedule earns more than all prices, all surpluses and that many
    fees. The plant does: its batches fill every place, and hold every job that has a surplus.
    """
    batches = jobs * 2 // 3 // abreast
    lengths = table(lambda: rng.randint(1, 2), batches)
    periods, fee, weight = sum(lengths), style.draw() * linked, drawn.weight(rng)
    price, chosen = table(style.draw, periods), batches * abreast
    surplus = [style.sparse(0.7 * (job < chosen)) for job in range(jobs)]
    family, labels = table(lambda: rng.randrange(3), jobs), rng.sample(names("J", jobs), jobs)
    setup = table(lambda: rng.randint(0, 1), 3, 3)
    setup_cost = table(lambda: fee + style.sparse(0.7), 3, 3)

    def worth(job, start, length, places):
        return places * sum(price[start : start + length]) + surplus[job] + fee

    made, rows = [], []
    for job in range(jobs):
        modes = []
        for places in sorted({1, rng.randint(1, abreast)}):
            duration = table(lambda: rng.randint(1, 3), periods)
            profit = [worth(job, *span, places) - style.sparse(0.95) for span in enumerate(duration)]
            modes.append({"share": f"{places}/{abreast}", "duration": duration, "profit": number(profit)})
        made.append({"name": labels[job], "weight": weight, "family": f"F{family[job] + 1}", "modes": modes})
        if job < chosen:
            batch = job // abreast
            start, before = sum(lengths[:batch]), (batch - 1) * abreast
            modes[0]["duration"][start] = lengths[batch]
            modes[0]["profit"][start] = number(worth(job, start, lengths[batch], 1))
            rows.append({"job": labels[job], "mode": 1, "start": start + 1})
            if linked and batch:
                rows[-1]["after"] = labels[before]
                setup[family[before]][family[job]], setup_cost[family[before]][family[job]] = 0, fee
    rng.shuffle(made)
    data = document("batch", periods=periods, families=names("F", 3), jobs=made)
    if linked:
        data |= {"setup": setup, "setup_cost": number(setup_cost)}
    return Plant(data, exact(weight) * Fraction(abreast * (sum(price) + fee) + sum(surplus), ONE), rows)


def shop_queue(rng, style, jobs, shape):
    """Jobs that run one at a time: on one machine, or on several with one mould.

    No setup into a job is shorter than its entry, which the planted order meets. With entries as work,
    Smith's rule gives the least weighted sum of ends; and the shortest first gives every k-th end its least,
    so it has the least flow under any calendar.
    """
    machines, by_weight = 3 if shape == "mould" else 1, shape == "due"
    work, entry = table(style.draw, jobs), table(lambda: style.sparse(0.7 * (machines == 1)), jobs)
    weights = table(lambda: rng.randint(1, 5) if by_weight else 1, jobs)
    order = sorted(range(jobs), key=lambda job: Fraction(work[job] + entry[job], weights[job]))
    made = [
        {"processing": [number(time)] * machines, "due": 0, "late_cost": w} for time, w in zip(work, weights)
    ]
    data = document("shop", machines=names("M", machines), jobs=named(made))
    data["objective"], shift, rest = "lateness" if by_weight else "flow", 2 * max(work), style.draw()
    if shape == "mould":
        data |= {"resources": {"Mould": 1}, "jobs": [job | {"uses": {"Mould": 1}} for job in data["jobs"]]}
    else:
        arcs = set(pairwise(order))
        setup = [
            [entry[b] + style.sparse(0.8) * ((a, b) not in arcs) for b in range(jobs)] for a in range(jobs)
        ]
        data |= {"setup": number(setup), "first_setup": number([entry])}
    if shape == "shifts":
        data["breaks"] = [{"from": number(shift), "to": number(shift + rest), "every": number(shift + rest)}]
    total, worked = 0, 0
    for job in order:
        worked += work[job] + entry[job]
        total += weights[job] * (worked + (worked - 1) // shift * rest * (shape == "shifts"))
    return Plant(data, Fraction(total, ONE), [{"job": f"J{job + 1}", "machine": "M1"} for job in order])


SHAPES = {
    "shop": {
        "due": (range(12, 41), lambda r, s, n: shop_queue(r, s, n, "due")),
        "shifts": (range(12, 41), lambda r, s, n: shop_queue(r, s, n, "shifts")),
        "mould": (range(6, 13), lambda r, s, n: shop_queue(r, s, n, "mould")),
    },
    "makespan": {
        "subsets": (range(10, 14), lambda r, s, n: makespan(r, s, n, r.randint(2, 3), 0, r.random() < 0.5)),
        "families": (range(30, 151), lambda r, s, n: makespan(r, s, n, r.randint(1, 3), r.randint(2, 3))),
        "alike": (range(24, 151), lambda r, s, n: alike(r, s, n, r.randint(2, 6), r.randint(1, 3))),
        "paths": (range(30, 61), lambda r, s, n: makespan(r, s, n, n // r.randint(4, 6))),
        "arcs": (range(36, 81), lambda r, s, n: makespan(r, s, n, r.randint(1, 2))),
        "releases": (
            range(36, 61),
            lambda r, s, n: makespan(r, s, n, *r.choice(((2, 0), (2, 2), (n // 5, 0))), releases=True),
        ),
    },
    "cost": {
        "subsets": (range(7, 10), lambda r, s, n: cost_queue(r, s, n, 2)),
        "waves": (range(30, 151, 5), lambda r, s, n: cost_waves(r, s, n, r.randint(1, 3))),
        "identical": (range(24, 81), lambda r, s, n: cost_queue(r, s, n, r.randint(1, 3), unlike=0)),
        "queue": (range(30, 61), lambda r, s, n: cost_queue(r, s, n, r.randint(3, 8))),
    },
    "burn-in": {
        "subsets": (range(12, 16), lambda r, s, n: burn_in(r, s, n, 2, 2, r.randint(0, 1), r.random() < 0.5)),
        "compact": (
            range(30, 151),
            lambda r, s, n: burn_in(r, s, n, r.randint(2, 3), r.randint(1, 2), 1, r.random() < 0.3),
        ),
        "overfull": (range(12, 41), lambda r, s, n: burn_in(r, s, n, 2, r.randint(1, 2), overfull=True)),
    },
    "batch": {
        "windows": (range(30, 91, 3), batch_windows),
        "packing": (range(30, 151), lambda r, s, n: batch_prices(r, s, n, r.randint(2, 4), False)),
        "chain": (range(30, 61), lambda r, s, n: batch_prices(r, s, n, 1, True)),
        "tree": (range(12, 19), lambda r, s, n: batch_prices(r, s, n, 2, True)),
        "linked": (range(30, 37), lambda r, s, n: batch_prices(r, s, n, r.randint(2, 3), True)),
    },
}
"""For each shape, the numbers of jobs and the maker. Subsets and the tree serve only small instances."""


def plant(rng, problem, shape, jobs=None, style=None):
    """A plant within the limits of the format. Unless `jobs` is given, smaller ones are likelier."""
    sizes, make = SHAPES[problem][shape]
    for _ in range(50):
        try:
            made = make(rng, Style(rng, style), jobs or min(rng.choice(sizes), rng.choice(sizes)))
            ms.read(made.data)
        except ms.InputError as error:
            refusal = error
        else:
            return made
    raise refusal
