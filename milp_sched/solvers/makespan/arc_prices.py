"""Good duals for the arc model's LP in a fraction of the time that a simplex needs. They are only proposed.

Each job, and each machine's end, takes the way in that is cheapest at

    weight[i] * length[i, j, k] + potential[i, j] - potential[i, k]

With that choice softened, a potential moves by the logarithm of the flow out over the flow in, as in
Sinkhorn's and Osborne's matrix scaling. Only the cheapest arcs at each job and machine take part.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats, Ints

SOFTNESS = (1.0, 0.5, 0.25, 0.12, 0.06, 0.03, 0.015)
"""Stage by stage, as shares of what a job's third-best way in costs more than its best."""
STEPS, MOMENTUM, NEGLIGIBLE = 80, 0.75, 1e-5
ARCS, ARCS_EACH_WAY, REACH = 60_000, 8, 30


class ArcPrices(NamedTuple):
    weight: Floats
    """They add up to 1."""
    potential: Floats
    """By machine and job, and last for the machine's start. None is negative."""
    support: tuple[Ints, Ints, Ints]
    """The machine, the job before and the job of each arc that is nearly the cheapest."""


def estimate_prices(length: Floats) -> Iterator[ArcPrices]:
    """Ever better prices. `length` is by machine, the job before or the start, and the job."""
    machines, nodes, jobs = length.shape
    weight, potential = np.ones(machines), np.zeros((machines, nodes))
    ways = np.sort(np.concatenate([np.sort(own[::machines], axis=0)[:3] for own in length]), axis=0)[:3]
    spread = ways[-1, np.isfinite(ways[-1])] - ways[0, np.isfinite(ways[-1])]
    scale = max(
        float(spread.mean()) if len(spread) else 0.0, 0.02 * float(np.median(length.min(axis=(0, 1))))
    )
    for softness in scale * np.array(SOFTNESS):
        machine, before, job = _cheap_arcs(length, weight, potential, REACH * softness)
        size = np.where(job < jobs, length[machine, before, np.minimum(job, jobs - 1)], 0)
        taker = np.where(job < jobs, job, jobs + machine)
        order = np.argsort(taker, kind="stable")
        machine, before, job, size, taker = (array[order] for array in (machine, before, job, size, taker))
        source, target = machine * nodes + before, machine * nodes + job
        _, starts, taker = np.unique(taker, return_index=True, return_inverse=True)
        flat, move = potential.ravel(), np.zeros(potential.size)
        for _ in range(STEPS):
            cost = weight[machine] * size + flat[source] - flat[target]
            excess = (cost - np.minimum.reduceat(cost, starts)[taker]) / softness
            flow = np.exp(-np.minimum(excess, 40))
            flow /= np.add.reduceat(flow, starts)[taker]
            out, into = (np.bincount(ends, flow, len(flat)) + NEGLIGIBLE for ends in (source, target))
            move = MOMENTUM * move + 0.4 * softness * np.log(out / into)
            flat += move
            load = np.bincount(machine, flow * size, machines) + NEGLIGIBLE
            weight *= np.clip(load / load.mean(), 0.5, 2) ** min(0.5, 0.3 * softness * jobs / load.sum())
            weight /= weight.mean()
        least = (potential - potential.min(axis=1, keepdims=True)) / machines
        near = (excess < 12) & (job < jobs)
        yield ArcPrices(weight / machines, least, (machine[near], before[near], job[near]))


def _cheap_arcs(length: Floats, weight: Floats, potential: Floats, reach: float) -> Ints:
    """Each node's cheapest ways in and out, if within `reach` of the best. Every job may end a machine."""
    machines, nodes, jobs = length.shape

    def costs(machine: int) -> Floats:
        return weight[machine] * length[machine] + potential[machine, :, None] - potential[machine, :jobs]

    cheapest = np.min([costs(machine).min(axis=0) for machine in range(machines)], axis=0)
    parts, rank = [], min(max(ARCS_EACH_WAY, ARCS // (machines * nodes)), jobs - 1)
    for machine in range(machines):
        excess = costs(machine) - cheapest
        into, out = (np.partition(excess, rank, axis=axis).take([rank], axis=axis) for axis in (0, 1))
        chosen = ((excess < into) | (excess < out)) & (excess < reach)
        chosen[excess.argmin(axis=0), np.arange(jobs)] = chosen[np.arange(nodes), excess.argmin(axis=1)] = (
            True
        )
        before, job = np.nonzero(np.column_stack([chosen & np.isfinite(excess), np.ones(nodes, dtype=bool)]))
        parts.append(np.stack([np.full(len(job), machine), before, job]))
    return np.concatenate(parts, axis=1)
