"""Every schedule of a tiny instance in which no job waits needlessly, as the checker finds it."""

from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations, product

import milp_sched as ms
from tests.batch.truth import allowed, setup
from tests.truth import exact


@cache
def every_schedule(instance):
    """For a shop, this is complete only if its machines are not linked and no order may be left out."""
    candidates = _batch_rows(instance) if instance.problem == "batch" else _machine_rows(instance)
    return [checked for rows in candidates if (checked := ms.check(instance, rows))]


def _machine_rows(instance):
    is_burn_in = instance.problem == "burn-in"
    lanes = [{"machine": machine} for machine in instance.machines]
    if is_burn_in:
        lanes = [{**lane, "day": day + 1} for lane in lanes for day in range(instance.days)]
        lanes += [None] * (instance.unscheduled_penalty is not None)
    count = len(instance.jobs)
    for order in permutations(instance.jobs):
        for cuts in combinations_with_replacement(range(count + 1), len(lanes) - 1):
            spans = zip(lanes, pairwise((0, *cuts, count)))
            placed = [(job, lane) for lane, (first, last) in spans if lane for job in order[first:last]]
            choices = [
                [{"level": level} for level in job.levels] if is_burn_in else [{}] for job, _ in placed
            ]
            for levels in product(*choices):
                yield [{"job": job.name, **lane, **level} for (job, lane), level in zip(placed, levels)]


def _batch_rows(instance):
    data = instance.to_dict()
    linked = instance.has_predecessors
    places = [(start, job) for start in range(1, data["periods"] + 1) for job in data["jobs"]]

    def extended(chosen, rows, first):
        yield rows
        for index, (start, job) in enumerate(places[first:], first):
            for number, mode in enumerate(job["modes"] * all(own[0] is not job for own in chosen), 1):
                for after in [None, *(own[0] for own in chosen if linked and own[2] < start)]:
                    end = start + mode["duration"][start - 1] + setup(data, "setup", after, job) - 1
                    new = (job, exact(mode.get("share", 1)), start, end, after)
                    if allowed(data, linked, chosen, new):
                        row = {
                            "job": job["name"],
                            "mode": number,
                            "start": start,
                            "after": after and after["name"],
                        }
                        yield from extended([*chosen, new], [*rows, row], index + 1)

    return extended([], [], 0)
