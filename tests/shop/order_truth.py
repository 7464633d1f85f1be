"""Brute force for tiny shops with the rules of orders. It shares no code with the package.

It tries every choice of the orders left out, and every sequence on each machine. With those fixed, all other
rules but the resources' say only that some time is at least another, so there is one earliest timing, which
is the best. If that overloads a resource, two of the holders must lie one after the other (intervals that
meet in pairs have a common point), and each such pair is tried in turn. Times are whole millionths.
"""

import math
import random
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations

import milp_sched as ms
from tests.shop import truth
from tests.shop.truth import ONE, Enumeration, whole
from tests.truth import remembered

ORDER_RULES = (
    "orders",
    "min lag",
    "max lag",
    "tool",
    "skip",
    "flow cost",
    "overdue",
    "forbidden",
    "setter",
)
MEASURES = ("makespan", "lateness", "late_jobs", "flow", "setup", "machine_cost", "max_lateness", "skipped")
MOST_PASSES = 300
"""A timing that still moves after so many passes is taken to move for ever."""


class OrderEnumeration:
    def __init__(self, data, step=1):
        """A job that is held back for a greatest lag starts at a multiple of `step`."""
        self.data, self.jobs, self.machines, self.step = data, data["jobs"], data["machines"], step
        breaks = data.get("breaks", ())
        self.working = Enumeration(data | {"breaks": [rule for rule in breaks if "only" not in rule]})
        self.setting = Enumeration(data)
        self.held_back = cache(self.held_back)
        # For a plan under way: by (job, "setup" or "job"), the machine, start and setup of what began before
        # now.
        self.now, self.begun = 0, {}
        index = {job["name"]: at for at, job in enumerate(self.jobs)}
        entries = [
            (at, {"job": entry} if isinstance(entry, str) else entry)
            for at, job in enumerate(self.jobs)
            for entry in job.get("after", ())
        ]
        self.lags = [
            (index[lag["job"]], at, whole(lag.get("min")), whole(lag["max"]) if "max" in lag else math.inf)
            for at, lag in entries
        ]
        orders = {}
        for at, job in enumerate(self.jobs):
            orders.setdefault(job.get("order", at), []).append(at)
        self.orders = list(orders.values())

    def setup(self, machine, before, job):
        """None where the changeover is forbidden."""
        families = self.data.get("families")
        rows = [families.index(own["family"]) for own in self.jobs] if families else range(len(self.jobs))
        initial = self.initial(machine)
        if before is None and initial is None:
            time = self.data.get("first_setup", 0)
            time = time[machine][rows[job]] if isinstance(time, list) else time
        else:
            row, table = (
                families.index(initial) if before is None else rows[before],
                self.data.get("setup", 0),
            )
            if not isinstance(table, list):
                return whole(table) * (row != rows[job])
            time = (table[machine] if isinstance(table[0][0], list) else table)[row][rows[job]]
        return None if time is None else whole(time)

    def initial(self, machine):
        return self.data.get("initial_family", [None] * len(self.machines))[machine]

    def choices_of_jobs(self):
        optional = [
            order
            for order in self.orders
            if any("skip_cost" in self.jobs[job] for job in order)
            and not any("pin" in self.jobs[job] for job in order)
        ]
        for count in range(len(optional) + 1):
            for skipped in combinations(optional, count):
                jobs = set(range(len(self.jobs))).difference(*skipped)
                if all(leader in jobs for leader, job, _, _ in self.lags if job in jobs):
                    yield jobs

    def sequences(self, jobs, machine=0, before=None):
        """Lists of (job, machine, the job before, setup), machine by machine."""
        if not jobs:
            yield []
            return
        name = self.machines[machine]
        for job in jobs:
            own, setup = self.jobs[job], self.setup(machine, before, job)
            is_allowed = own["processing"][machine] and own.get("pin", {}).get("machine", name) == name
            if is_allowed and setup is not None:
                for rest in self.sequences(jobs - {job}, machine, job):
                    yield [(job, machine, before, setup), *rest]
        if machine + 1 < len(self.machines):
            yield from self.sequences(jobs, machine + 1)

    def held_back(self, machine, length, end):
        """The first start from which a job ends at `end` or later."""
        low, high = 0, max(0, -(-end // self.step))
        while low < high:
            middle = (low + high) // 2
            span = self.working.finish(machine, middle * self.step, length)
            low, high = (low, middle) if span is None or span[1] >= end else (middle + 1, high)
        return low * self.step

    def earliest(self, placed, apart):
        """By (job, "setup" or "job"), its start and end. In each pair of `apart`, the first ends first."""
        spans = {(job, kind): (0, 0) for job, *_ in placed for kind in ("setup", "job")}
        for _ in range(MOST_PASSES):
            old = dict(spans)
            for job, machine, before, setup in placed:
                own, length = self.jobs[job], whole(self.jobs[job]["processing"][machine])
                free = 0 if before is None else spans[before, "job"][1]
                if setup:
                    free = max(free, self.not_before(job, "setup"))
                    waits = [spans[first][1] for first, second in apart if second == (job, "setup")]
                    spans[job, "setup"] = self.setting.finish(machine, max([free, *waits]), setup)
                    if spans[job, "setup"] is None:
                        return None
                    free = spans[job, "setup"][1]
                pin = own.get("pin", {}).get("start")
                times = [free, whole(own.get("release")), whole(pin), self.not_before(job, "job")]
                times += [spans[first][1] for first, second in apart if second == (job, "job")]
                for leader, follower, least, most in self.lags:
                    if follower == job:
                        times.append(spans[leader, "job"][1] + least)
                    if leader == job and (follower, "job") in spans and most < math.inf:
                        times.append(self.held_back(machine, length, spans[follower, "job"][0] - most))
                span = spans[job, "job"] = self.working.finish(machine, max(times), length)
                if span is None or (pin is not None and span[0] != whole(pin)):
                    return None
                if "deadline" in own and span[1] > whole(own["deadline"]):
                    return None
            if any(spans[key][0] != start for key, (_, start, _) in self.begun.items()):
                return None
            if spans == old:
                return spans
        return None

    def not_before(self, job, kind):
        return self.begun[job, kind][1] if (job, kind) in self.begun else self.now

    def outcomes(self):
        """Each schedule in which no job waits needlessly: what `sequences` gives, and its measures."""
        for jobs in self.choices_of_jobs():
            for placed in self.sequences(jobs):
                where = {job: (machine, setup) for job, machine, _, setup in placed}
                if any(
                    where.get(job) != (machine, setup) for (job, _), (machine, _, setup) in self.begun.items()
                ):
                    continue
                for spans in self.timings(placed, self.holders(placed)):
                    yield placed, self.measures(placed, spans)

    def best(self, levels, allows=lambda placed: True):
        values = (
            [sum(own[name] * level[name] for name in level) for level in levels]
            for placed, own in self.outcomes()
            if allows(placed)
        )
        best = min(values, default=None)
        return best and [Fraction(value, ONE**3) for value in best]

    def holders(self, placed):
        """Each as its resource, its units, and the activities at whose start and end it begins and ends."""
        holders, runs = [], {}
        for job, machine, before, setup in placed:
            own = self.jobs[job]
            holders += [
                [name, units, (job, "job"), (job, "job")] for name, units in own.get("uses", {}).items()
            ]
            if setup and "setup_crew" in self.data:
                holders.append([None, 1, (job, "setup"), (job, "setup")])
            if "tool" not in own:
                continue
            if before is not None and self.jobs[before].get("tool") == own["tool"]:
                runs[job] = runs[before]
                runs[job][3] = (job, "job")
                continue
            is_fitted = before is None and "family" in own and own["family"] == self.initial(machine)
            runs[job] = [
                own["tool"],
                1,
                None if is_fitted else (job, "setup" if setup else "job"),
                (job, "job"),
            ]
            holders.append(runs[job])
        return holders

    def timings(self, placed, holders, apart=frozenset()):
        if (spans := self.earliest(placed, apart)) is None:
            return
        capacity = {**self.data.get("resources", {}), None: self.data.get("setup_crew")}
        held = [(*own, spans[own[2]][0] if own[2] else 0, spans[own[3]][1]) for own in holders]
        for name, *_, time, _ in held:
            meeting = [own for own in held if own[0] == name and own[4] <= time < own[5]]
            if sum(own[1] for own in meeting) > capacity[name]:
                for first, second in permutations(meeting, 2):
                    if second[2] is not None:
                        yield from self.timings(placed, holders, apart | {(first[3], second[2])})
                return
        yield spans

    def measures(self, placed, spans):
        """In millionths of millionths."""
        values = dict.fromkeys(MEASURES, 0)
        ends = {job: spans[job, "job"][1] for job, *_ in placed}
        for job, machine, _, setup in placed:
            rate = whole(self.data.get("machine_cost", [0] * len(self.machines))[machine])
            values["setup"] += setup * ONE
            values["machine_cost"] += rate * (setup + whole(self.jobs[job]["processing"][machine]))
        for order in self.orders:
            if order[0] not in ends:
                values["skipped"] += sum(whole(self.jobs[job].get("skip_cost")) for job in order) * ONE
                continue
            jobs = [(self.jobs[job], ends[job]) for job in order]
            late = [(own, max(0, end - whole(own["due"])) if "due" in own else 0) for own, end in jobs]
            values["makespan"] = max(values["makespan"], *(end * ONE for _, end in jobs))
            values["max_lateness"] = max(values["max_lateness"], *(time * ONE for _, time in late))
            values["lateness"] += max(time * whole(own.get("late_cost", 1)) for own, time in late)
            values["late_jobs"] += ONE**2 * any(time for _, time in late)
            values["flow"] += max(
                (end - whole(own.get("release"))) * whole(own.get("flow_cost", 1)) for own, end in jobs
            )
        return values


def levels_of(data):
    default = ["skipped"] * any("skip_cost" in job for job in data["jobs"])
    default += ["lateness"] * any("due" in job for job in data["jobs"]) + ["makespan", "setup"]
    objective = data.get("objective") or default
    return [
        {level: ONE} if isinstance(level, str) else {name: whole(weight) for name, weight in level.items()}
        for level in (objective if isinstance(objective, list) else [objective])
    ]


@remembered
def best_levels(instance):
    """The optimum at each level, on the instance's grid; None if there is no schedule."""
    data = instance.to_dict()
    return OrderEnumeration(data, int(instance.tick * ONE)).best(levels_of(data))


def exact_optimum(instance):
    return (best_levels(instance) or [None])[0]


def drawn(rng, jobs, rules, draw=None, grain=ONE):
    """An instance with these of the `RULES` and `ORDER_RULES`, which may be bad input."""
    draw = draw or (lambda: rng.randint(1, 9) * ONE)
    data = truth.drawn(rng, jobs, rules, draw, grain)
    made = data["jobs"]
    for index, job in enumerate(made):
        if "orders" in rules and rng.random() < 0.85:
            job["order"] = f"O{index // 2 if rng.random() < 0.7 else rng.randrange(2)}"
        if index and {"orders", "min lag", "max lag"} & set(rules) and rng.random() < 0.6:
            least = draw() if "min lag" in rules and rng.random() < 0.7 else 0
            lag = {"job": f"J{index if rng.random() < 0.7 else rng.randint(1, index)}", "min": least / ONE}
            if "max lag" in rules and rng.random() < 0.8:
                lag["max"] = (least + rng.choice((0, draw(), draw()))) / ONE
            job["after"] = [*job.get("after", ()), lag]
        if "tool" in rules and rng.random() < 0.8:
            job["tool"] = rng.choice(("Mould", "Mould", "Staff"))
        if "skip" in rules and rng.random() < 0.7:
            job["skip_cost"] = draw() / ONE
            if rng.random() < 0.6:
                job["deadline"] = sum(draw() for _ in range(rng.randint(1, 4))) / ONE
        if "flow cost" in rules:
            job["flow_cost"] = rng.choice((0, 0.5, 1, 3))
        if "overdue" in rules and rng.random() < 0.5:
            job["due"] = -draw() / ONE
    if "tool" in rules:
        data.setdefault("resources", {"Mould": 1, "Staff": 2})
    if "forbidden" in rules:
        data["setup"] = with_nulls(rng, data["setup"], 0.25)
        data["first_setup"] = with_nulls(rng, data["first_setup"], 0.15)
    if "setter" in rules:
        work, rest = draw() + draw() + draw(), draw()
        rule = {"from": work / ONE, "to": (work + rest) / ONE, "only": "setups"}
        # A break that repeats keeps to the interval of the others, so that the common cycle stays short.
        every = next((other["every"] for other in data.get("breaks", ()) if "every" in other), rule["to"])
        rule |= rng.choice(({}, {"every": every}, {"every": every, "machine": rng.choice(data["machines"])}))
        data["breaks"] = [*data.get("breaks", ()), rule]
    weights = {name: rng.choice((0.5, 1, 2)) for name in rng.sample(MEASURES, 3)}
    levels = rng.choice(([rng.choice(MEASURES)], [weights], rng.sample(MEASURES, 3), [weights, "flow"]))
    if "skip" in rules:
        levels = rng.choice((["skipped", *levels], [weights | {"skipped": rng.choice((1, 5))}]))
    return data | {"objective": levels}


def with_nulls(rng, table, chance):
    if not isinstance(table, list):
        return table
    if isinstance(table[0], list):
        return [with_nulls(rng, row, chance) for row in table]
    return [None if rng.random() < chance else entry for entry in table]


def instance_with(seed, rules, jobs=4, **keys):
    rng = random.Random(seed)
    while True:
        try:
            return ms.read(drawn(rng, jobs, rules) | keys)
        except ms.InputError:
            continue


def mixed(seed, jobs=4, without=(), **keys):
    """Each rule of orders in turn, with some others of both kinds."""
    rng = random.Random(seed)
    rules = {ORDER_RULES[seed % len(ORDER_RULES)], *rng.sample(ORDER_RULES, 2), *rng.sample(truth.RULES, 3)}
    return instance_with(seed, rules - set(without), jobs, **keys)
