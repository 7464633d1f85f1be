"""Estimate the duals of the arc model's LP (`arcs`), in a fraction of the time that a simplex needs.

The duals are a weight for each machine's load, and a potential for each job on each machine, which prices
"left only if entered". Given those, each job k takes the way in, from a job j on a machine i, with the least

    weight[i] * length[i, j, k] + potential[i, j] - potential[i, k]

and each machine's end takes a last job likewise. The duals are optimal if these choices form a flow, in which
each job is left as often as it is entered, and if the machines' loads are equal.

To get there, the choice is softened to a softmin, as in the matrix scaling of Sinkhorn (1964) and Osborne
(1960). Each step raises a potential by the logarithm of the flow out over the flow in, and raises the weights
of the machines with more than the mean load. The softmin's temperature falls in stages, and in each only the
cheapest arcs take part. The duals are only proposed, and `arc_lp` works out what they prove.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.solvers.makespan.arcs import Arcs


@dataclass(frozen=True)
class ScalingParams:
    """The stages and steps of the scaling. An arc's *excess* is its cost less that of its job's cheapest."""

    temperatures: tuple[float, ...] = (1.0, 0.5, 0.25, 0.12, 0.06, 0.03, 0.015)
    """By stage, as shares of how much longer a job's third-best way in is than its best."""
    least_spread: float = 0.02
    """That difference counts as at least this share of the median job's shortest arc."""
    steps: int = 80
    """The steps of one stage."""
    momentum: float = 0.75
    """The share of a potential's last move that is added to its next."""
    potential_step: float = 0.4
    """A potential moves by this times the temperature times the logarithm of its imbalance."""
    weight_step: float = 0.3
    """A weight grows by its relative load to the power of this times the temperature over a mean job."""
    most_weight_power: float = 0.5
    """That power is at most this."""
    most_load_ratio: float = 2.0
    """A load counts as at most this many times the mean, and at least the mean divided by this."""
    least_flow: float = 1e-5
    """This is added to each flow and load, so that none is 0."""
    arcs: int = 60_000
    """About how many arcs take part in each direction."""
    least_arcs_per_job: int = 8
    """On each machine, at least about so many ways into a job, and out of it, are considered."""
    most_excess: int = 30
    """Of those, an arc takes part if its excess is under so many times the temperature."""
    support_excess: int = 12
    """An arc is proposed for the LP if its excess is under so many times the temperature."""


PARAMS = ScalingParams()
MOST_EXPONENT = 40
"""A cap on the softmin's exponent, which keeps the flows clear of subnormal numbers. Those are slow."""


class ArcPrices(NamedTuple):
    """An estimate of the duals."""

    weight: Floats
    """By machine. They add up to 1."""
    potential: Floats
    """By machine and job, and last for the machine's start. None is negative."""
    support: Arcs
    """The arcs that are nearly the cheapest into their job."""


def estimate_prices(length: Floats) -> Iterator[ArcPrices]:
    """Yield a better estimate after each stage, given the arcs' lengths as in `ArcModel.length`."""
    machines, nodes, jobs = length.shape
    weight = np.ones(machines)
    potential = np.zeros((machines, nodes))
    for temperature in _usual_spread(length) * np.array(PARAMS.temperatures):
        arcs = _cheap_arcs(length, weight, potential, most_excess=PARAMS.most_excess * temperature)
        # Each job chooses among the arcs into it, and each machine's end among the arcs into that.
        chooser = np.where(arcs.job < jobs, arcs.job, jobs + arcs.machine)
        order = np.argsort(chooser, kind="stable")
        arcs = arcs.take(order)
        excess = _balance(length, arcs, chooser[order], temperature, weight, potential)
        yield ArcPrices(
            weight=weight / machines,
            potential=(potential - potential.min(axis=1, keepdims=True)) / machines,
            support=arcs.take((excess < PARAMS.support_excess) & (arcs.job < jobs)),
        )


def _usual_spread(length: Floats) -> float:
    """Return by how much a job's third-best way in is usually longer than its best, from a sample of arcs."""
    best_by_machine = [np.sort(own[:: len(length)], axis=0)[:3] for own in length]
    best = np.sort(np.concatenate(best_by_machine), axis=0)[:3]
    has_third = np.isfinite(best[-1])
    spread = float((best[-1, has_third] - best[0, has_third]).mean()) if has_third.any() else 0.0
    return max(spread, PARAMS.least_spread * float(np.median(length.min(axis=(0, 1)))))


def _balance(
    length: Floats, arcs: Arcs, chooser: np.ndarray, temperature: float, weight: Floats, potential: Floats
) -> Floats:
    """Make one stage's steps on `weight` and `potential`. Return each arc's excess over the temperature.

    The `arcs` are sorted by their `chooser`.
    """
    machines, nodes, jobs = length.shape
    arc_length = np.where(
        arcs.job < jobs, length[arcs.machine, arcs.before, np.minimum(arcs.job, jobs - 1)], 0
    )
    source = arcs.machine * nodes + arcs.before
    target = arcs.machine * nodes + arcs.job
    _, starts, chooser = np.unique(chooser, return_index=True, return_inverse=True)
    by_node = potential.ravel()  # a view, so `potential` changes with it
    move = np.zeros(potential.size)
    for _ in range(PARAMS.steps):
        cost = weight[arcs.machine] * arc_length + by_node[source] - by_node[target]
        excess = (cost - np.minimum.reduceat(cost, starts)[chooser]) / temperature
        flow = np.exp(-np.minimum(excess, MOST_EXPONENT))
        flow /= np.add.reduceat(flow, starts)[chooser]

        flow_out = np.bincount(source, flow, len(by_node)) + PARAMS.least_flow
        flow_in = np.bincount(target, flow, len(by_node)) + PARAMS.least_flow
        move = PARAMS.momentum * move + PARAMS.potential_step * temperature * np.log(flow_out / flow_in)
        by_node += move

        load = np.bincount(arcs.machine, flow * arc_length, machines) + PARAMS.least_flow
        ratio = np.clip(load / load.mean(), 1 / PARAMS.most_load_ratio, PARAMS.most_load_ratio)
        weight *= ratio ** min(PARAMS.most_weight_power, PARAMS.weight_step * temperature * jobs / load.sum())
        weight /= weight.mean()
    return excess


def _cheap_arcs(length: Floats, weight: Floats, potential: Floats, most_excess: float) -> Arcs:
    """Return each node's cheapest ways in and out, and an arc from every node to its machine's end.

    A machine's end has the number of its start.
    """
    machines, nodes, jobs = length.shape

    def costs(machine: int) -> Floats:
        return weight[machine] * length[machine] + potential[machine, :, None] - potential[machine, :jobs]

    cheapest = np.min([costs(machine).min(axis=0) for machine in range(machines)], axis=0)
    rank = min(max(PARAMS.least_arcs_per_job, PARAMS.arcs // (machines * nodes)), jobs - 1)
    parts = []
    for machine in range(machines):
        excess = costs(machine) - cheapest
        limit_in = np.partition(excess, rank, axis=0).take([rank], axis=0)
        limit_out = np.partition(excess, rank, axis=1).take([rank], axis=1)
        chosen = ((excess < limit_in) | (excess < limit_out)) & (excess < most_excess)
        # Every node keeps its one best way in and out, however dear.
        chosen[excess.argmin(axis=0), np.arange(jobs)] = True
        chosen[np.arange(nodes), excess.argmin(axis=1)] = True
        before, job = np.nonzero(np.column_stack([chosen & np.isfinite(excess), np.ones(nodes, dtype=bool)]))
        parts.append(np.stack([np.full(len(job), machine), before, job]))
    return Arcs(*np.concatenate(parts, axis=1))
