"""Why some jobs of a shop cannot all be scheduled: the rules that bear on them, in a sentence."""

from __future__ import annotations

from milp_sched.problems.format import decimal_text
from milp_sched.problems.numbers import micro
from milp_sched.problems.parts import listed, work_in_words
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.wall_clock import wall_clock


def explain(shop: ShopInstance) -> str:
    data, clock, tick = shop.arrays, wall_clock(shop), float(shop.tick)
    ticks, allowed = data.ticks, data.ticks.processing > 0
    pinned = [job.name for job in shop.jobs if job.pin and job.pin.start is not None]
    limited = data.deadline[[job.deadline is not None or job.name in pinned for job in shop.jobs]]
    first, last = ticks.release.min() * tick, limited.max(initial=0) * tick
    begins, ends = (clock.spell(time) if clock else decimal_text(time) for time in (first, last))
    machines = [machine for machine, row in enumerate(allowed) if row.any()]
    shared = [name for name in shop.resources if sum(bool(job.uses.get(name)) for job in shop.jobs) > 1]
    span = micro(first), micro(last or data.horizon * tick)
    stops = any(shop.calendars[machine].work_between(*span) < span[1] - span[0] for machine in machines)
    sets_up = ticks.first_setup[allowed].any() or any(
        shop.setup_time(machine, before, job)
        for machine in machines
        for before in allowed[machine].nonzero()[0][:20].tolist()
        for job in allowed[machine].nonzero()[0][:20].tolist()
        if before != job
    )
    rules = [
        *[f"the pinned start of {listed(pinned)}"] * bool(pinned),
        *(f"{job.name} coming after {listed(job.after)}" for job in shop.jobs if job.after),
        *(f"only {shop.resources[name]} of {name}" for name in shared),
        *["their setups" + f" by a crew of {data.crew}" * bool(data.crew)] * bool(sets_up),
        *["the times when no work is done" + ", for which none may pause" * (not shop.pause)] * stops,
    ]
    when = f"between {begins} and {ends}" if len(limited) and last else f"from {begins} on"
    return f"{work_in_words(shop, allowed)} {when}{f', with {listed(rules)}' * bool(rules)}."
