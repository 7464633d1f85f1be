"""Other ways to write one instance. Each gives the new instance and the factor on its objective."""

from copy import deepcopy
from fractions import Fraction

import milp_sched as ms
from tests.audit.styles import ONE, number
from tests.truth import exact

TIMES = ("processing", "release", "setup", "first_setup")
SCALED_TOGETHER = {
    "makespan": [TIMES],
    "cost": [(*TIMES, "due"), ("handling_cost", "waiting_cost", "late_cost")],
    "burn-in": [
        (*TIMES, "capacity", "total_capacity", "quantity", "unscheduled_penalty"),
        (*TIMES, "capacity", "total_capacity", "beta", "unscheduled_penalty"),
        ("alpha", "beta", "unscheduled_penalty"),
    ],
    "batch": [("profit", "setup_cost"), ("weight",)],
    "shop": [(*TIMES, "due", "deadline", "start", "ready", "from", "to", "every", "min", "max", "skip_cost")],
}
"""Keys that, multiplied together, multiply every objective. Makers write out each default but zero."""


def _times(value, keys, factor, inside=False):
    if isinstance(value, dict):
        return {
            key: item if key == "objective" else _times(item, keys, factor, key in keys)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_times(item, keys, factor, inside) for item in value]
    if not inside or not value:
        return value
    millionths, rest = divmod(round(value * ONE) * factor.numerator, factor.denominator)
    if rest:
        raise ArithmeticError(f"{exact(value) * factor} has more than six decimals")
    return number(millionths)


def rescaled(rng, data, factor):
    """None where the limits of the format allow no such instance."""
    if "late_jobs" in str(data.get("objective")) or getattr(ms.read(data), "depends_on_grid", False):
        return None
    choices = SCALED_TOGETHER[data["problem"]]
    for keys in rng.sample(choices, len(choices)):
        try:
            ms.read(scaled := _times(data, keys, factor))
        except (ArithmeticError, ms.InputError):
            continue
        return scaled, factor
    return None


def _permuted(table, *orders):
    """A table with fewer dimensions than there are orders lacks the leading ones."""
    depth, probe = 0, table
    while isinstance(probe, list):
        depth, probe = depth + 1, probe[0]
    if not depth:
        return table
    first, *others = orders[-depth:]
    return [_permuted(table[at], *others) for at in first]


def reordered(rng, data):
    """Jobs, machines, families and modes in another order."""
    data = deepcopy(data)
    order = {}
    for key in ("jobs", "machines", "families"):
        if key in data:
            order[key] = rng.sample(range(len(data[key])), len(data[key]))
            data[key] = [data[key][at] for at in order[key]]
    machines, groups = order.get("machines"), order.get("families", order["jobs"])
    for key, orders in {
        "setup": (machines, groups, groups),
        "setup_cost": (groups, groups),
        "first_setup": (machines, groups),
        "capacity": (machines, range(data.get("days", 0))),
        **dict.fromkeys(("ready", "initial_family", "machine_cost"), (machines,)),
    }.items():
        if key in data:
            data[key] = _permuted(data[key], *orders)
    for job in data["jobs"]:
        if machines:
            job["processing"] = [job["processing"][at] for at in machines]
        else:
            rng.shuffle(job["modes"])
    return data, 1


def renamed(rng, data):
    """Names that sort differently, and that a model's indices could confuse."""
    old = [job["name"] for job in data["jobs"]] + data.get("machines", []) + data.get("families", [])
    forms = ("{}", "x[{}]", "{}, é", "a {}'")
    new = {name: rng.choice(forms).format(at) for at, name in enumerate(rng.sample(old, len(old)))}

    def walk(value):
        if isinstance(value, dict):
            return {key: walk(item) for key, item in value.items()}
        return list(map(walk, value)) if isinstance(value, list) else new.get(value, value)

    return walk(data), 1


TRANSFORMS = {
    "times a million": lambda rng, data: rescaled(rng, data, Fraction(ONE)),
    "over a million": lambda rng, data: rescaled(rng, data, Fraction(1, ONE)),
    "reordered": reordered,
    "renamed": renamed,
}
