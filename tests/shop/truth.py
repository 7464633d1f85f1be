"""Brute force for tiny shops. It shares no code with the package, and works in whole millionths."""

import random
from fractions import Fraction
from functools import cache

import milp_sched as ms
from tests.truth import remembered

ONE = 10**6
MEASURES = ("makespan", "lateness", "late_jobs", "flow", "setup", "machine_cost")
RULES = ("families", "release", "deadline", "pin", "ready", "breaks", "no pause", "after", "uses", "crew")
LINKS = RULES[-3:]
MOST_STEPS = 400
"""A machine that gives no room within so many breaks is taken never to."""


def whole(time):
    return round(Fraction(str(time or 0)) * ONE)


class Enumeration:
    """Every order of the setups and jobs, each as early as those before it allow.

    Take any schedule's activities by their starts: none is then placed later than it was.
    """

    def __init__(self, data):
        self.data, self.jobs, self.machines = data, data["jobs"], data["machines"]
        self.finish = cache(self.finish)
        self.breaks = [
            [(0, whole(data.get("ready", [0] * len(self.machines))[i]), 0)]
            + [
                (whole(rule["from"]), whole(rule["to"]), whole(rule.get("every")))
                for rule in data.get("breaks", ())
                if rule.get("machine", name) == name
            ]
            for i, name in enumerate(self.machines)
        ]

    def finish(self, machine, time, length):
        """The start and end of work from `time` on; None if it is never done."""
        start, left = None, length
        for _ in range(MOST_STEPS):
            coming = []
            for begins, ends, every in self.breaks[machine]:
                shift = every * ((time - ends) // every + 1) if every and time >= ends else 0
                coming += [(begins + shift, ends + shift)] * (ends + shift > time and ends > begins)
            begins, ends = min(coming, default=(time + left, None))
            if begins >= time + left:
                return time if start is None else start, time + left
            if begins > time and self.data.get("pause", True):
                start, left = time if start is None else start, left - (begins - time)
            time = ends
        return None

    def setup(self, machine, before, job):
        families = self.data.get("families")
        rows = [families.index(own["family"]) for own in self.jobs] if families else range(len(self.jobs))
        initial = self.data.get("initial_family", [None] * len(self.machines))[machine]
        if before is None and initial is None:
            first = self.data.get("first_setup", 0)
            return whole(first[machine][rows[job]] if isinstance(first, list) else first)
        row, table = families.index(initial) if before is None else rows[before], self.data.get("setup", 0)
        if not isinstance(table, list):
            return whole(table) * (row != rows[job])
        return whole((table[machine] if isinstance(table[0][0], list) else table)[row][rows[job]])

    def place(self, machine, time, length, needs, held):
        capacity = {**self.data.get("resources", {}), None: self.data.get("setup_crew")}
        for earliest in sorted({time, *(end for _, _, _, end in held if end > time)}):
            span = self.finish(machine, earliest, length)
            if span and all(
                units + sum(u for r, u, a, b in held if r == name and a <= at < b) <= capacity[name]
                for name, units in needs.items()
                for at in (span[0], *(a for _, _, a, _ in held if span[0] < a < span[1]))
            ):
                return span, (*held, *((name, units, *span) for name, units in needs.items()))
        return None, held

    def schedules(self, lanes, done, held):
        """A lane is its last job, when it is free, and the job that it is set up for with that setup."""
        if len(done) == len(self.jobs):
            yield done
        waiting = {lane[2][0] for lane in lanes if lane[2]}
        for machine, (last, free, ready) in enumerate(lanes):
            if ready:
                yield from self.run(lanes, done, held, machine, free, *ready)
                continue
            for job in set(range(len(self.jobs))) - set(done) - waiting:
                own, name = self.jobs[job], self.machines[machine]
                if own["processing"][machine] is None or own.get("pin", {}).get("machine", name) != name:
                    continue
                setup, crew = self.setup(machine, last, job), {None: 1} if "setup_crew" in self.data else {}
                span, booked = self.place(machine, free, setup, crew, held) if setup else ((0, free), held)
                if span and setup and crew:
                    yield from self.schedules(
                        changed(lanes, machine, (last, span[1], (job, setup))), done, booked
                    )
                elif span:
                    yield from self.run(lanes, done, booked, machine, span[1], job, setup)

    def run(self, lanes, done, held, machine, free, job, setup):
        own, names = self.jobs[job], [own["name"] for own in self.jobs]
        leaders, pin = [names.index(name) for name in own.get("after", ())], own.get("pin", {}).get("start")
        if set(leaders) - set(done):
            return
        time = max([free, whole(own.get("release")), whole(pin), *(done[leader][2] for leader in leaders)])
        span, held = self.place(machine, time, whole(own["processing"][machine]), own.get("uses", {}), held)
        if span and pin in (None, span[0] / ONE) and span[1] / ONE <= own.get("deadline", span[1]):
            lanes = changed(lanes, machine, (job, span[1], None))
            yield from self.schedules(lanes, {**done, job: (machine, setup, span[1])}, held)

    def measures(self, done):
        values = dict.fromkeys(MEASURES, 0)
        for job, (machine, setup, end) in done.items():
            own, rate = (
                self.jobs[job],
                whole(self.data.get("machine_cost", [0] * len(self.machines))[machine]),
            )
            late = max(0, end - whole(own["due"])) if "due" in own else 0
            values["makespan"] = max(values["makespan"], end * ONE)
            values["lateness"] += late * whole(own.get("late_cost", 1))
            values["late_jobs"] += ONE**2 * (late > 0)
            values["flow"] += (end - whole(own.get("release"))) * ONE
            values["setup"] += setup * ONE
            values["machine_cost"] += rate * (setup + whole(own["processing"][machine]))
        return values


def changed(lanes, machine, lane):
    return (*lanes[:machine], lane, *lanes[machine + 1 :])


@remembered
def best_levels(instance):
    """The optimum at each level; None if there is no schedule."""
    data = instance.to_dict()
    objective = data.get("objective") or ["lateness"] * any("due" in job for job in data["jobs"]) + [
        "makespan",
        "setup",
    ]
    levels = [
        {level: ONE} if isinstance(level, str) else {name: whole(weight) for name, weight in level.items()}
        for level in (objective if isinstance(objective, list) else [objective])
    ]
    shop = Enumeration(data)
    distinct = {
        tuple(sorted(done.items()))
        for done in shop.schedules(((None, 0, None),) * len(shop.machines), {}, ())
    }
    values = (shop.measures(dict(done)) for done in distinct)
    best = min(
        ([sum(own[name] * level[name] for name in level) for level in levels] for own in values), default=None
    )
    return best and [Fraction(value, ONE**3) for value in best]


def exact_optimum(instance):
    return (best_levels(instance) or [None])[0]


def optimum(instance):
    return None if (value := exact_optimum(instance)) is None else float(value)


def drawn(rng, jobs, rules, draw=None, grain=ONE):
    """An instance with these of the `RULES`, which may be bad input. `draw` gives times, in millionths."""
    draw = draw or (lambda: rng.randint(1, 9) * ONE)
    count, longest = rng.choice((1, 2, 2) if jobs < 10 else (1, 2, 3)), max(draw() for _ in range(20))
    machines, span = [f"M{i + 1}" for i in range(count)], longest * jobs // count

    def time(chance=1):
        return draw() / ONE if rng.random() < chance else 0

    def up_to(most, offset=0):
        return (rng.randint(0, most // grain) * grain + offset) / ONE

    made = [{"name": f"J{job + 1}", "processing": [time() for _ in machines]} for job in range(jobs)]
    data = {"format": "milp-sched/1", "problem": "shop", "machines": machines, "jobs": made}
    groups = 3 if "families" in rules else jobs
    tables = [[[time(0.7) * (a != b) for b in range(groups)] for a in range(groups)] for _ in machines]
    data["setup"] = rng.choice((time(), tables[0], tables[0], tables))
    data["first_setup"] = [[time(0.4) for _ in range(groups)] for _ in machines]
    data["machine_cost"] = [rng.choice((0, 1, 2.5)) for _ in machines]
    if "families" in rules:
        data["families"] = ["F1", "F2", "F3"]
        data["initial_family"] = [rng.choice(("F1", "F2", None)) for _ in machines[1:]] + ["F3"]
    for index, job in enumerate(made):
        options = {
            "families": {"family": f"F{rng.randint(1, 3)}"},
            "release": {"release": up_to(span // 2)},
            "deadline": {"deadline": up_to(2 * span, longest)},
            "after": {"after": [f"J{rng.randrange(index) + 1}"]} if index else {},
            "uses": {"uses": rng.choice(({"Mould": 1}, {"Staff": 2}, {"Mould": 1, "Staff": 1}))},
        }
        for rule, keys in options.items():
            if rule in rules and rng.random() < {"families": 1, "uses": 0.9}.get(rule, 0.5):
                job |= keys
        if rng.random() < 0.8:
            job |= {"due": up_to(span), "late_cost": rng.choice((0, 0.5, 1, 1, 3))}
        if "pin" in rules and index < 2:
            job["pin"] = {"machine": rng.choice(machines)} | (
                {} if index else {"start": up_to(span, longest)}
            )
        elif count > 1 and rng.random() < 0.2:
            job["processing"][rng.randrange(count)] = None
    work, rest, once = rng.choice((1, 2)) * longest, draw(), rng.randint(0, span // grain) * grain
    breaks = [
        {"from": work / ONE, "to": (work + rest) / ONE, "every": (work + rest) / ONE},
        {"machine": rng.choice(machines), "from": once / ONE, "to": (once + draw()) / ONE},
    ]
    options = {
        "ready": {"ready": [time(0.7) for _ in machines]},
        "breaks": {"breaks": breaks},
        "no pause": {"breaks": breaks[: rng.randint(1, 2)], "pause": False},
        "uses": {"resources": {"Mould": 1, "Staff": rng.randint(2, 3)}},
        "crew": {"setup_crew": 1},
    }
    for rule in set(rules) & set(options):
        data |= options[rule] if rule != "breaks" or "no pause" not in rules else {}
    weights = {name: rng.choice((0.5, 1, 2)) for name in rng.sample(MEASURES, 2)}
    data["objective"] = rng.choice(
        (rng.choice(MEASURES), weights, rng.sample(MEASURES, 3), [weights, "flow"])
    )
    return data


def instance_with(seed, rules, jobs=4, **keys):
    rng = random.Random(seed)
    while True:
        try:
            return ms.read(drawn(rng, jobs, rules) | keys)
        except ms.InputError:
            continue


def tiny(seed):
    """With no deadline or pin, so that a plain construction finds a schedule."""
    rules = random.Random(seed).sample([rule for rule in RULES if rule not in ("deadline", "pin")], 3)
    return instance_with(seed, rules)


def large():
    return ms.generate("shop", jobs=90, machines=4)
