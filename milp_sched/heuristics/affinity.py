"""What a tick is worth on each machine, and from that, which jobs and machines suit each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints

Indices = NDArray[np.uint32]
MOST_STEPS, MOST_WORK, MOST_ENTRIES = 120, 3_000_000, 60_000
FIRST_SOFTNESS, LAST_SOFTNESS = 0.3, 0.01
LIGHTEST = 0.05


class Affinity(NamedTuple):
    weight: Floats
    """By machine; their mean is 1. Below, a job's time counts with its machine's weight."""
    fastest: Indices
    """By job, the machines that may run it, fastest first."""
    choices: Ints
    least: Floats
    regret: float
    """What a job usually loses on its second machine."""
    suited: Indices
    """By machine, the jobs that lose least by running there."""


def make_affinity(processing: Ints, weight: Floats) -> Affinity:
    machines, jobs = processing.shape
    time = np.where(processing > 0, weight[:, None] * processing, np.inf)
    # Ties are broken at random, so that identical machines all get their share of the jobs.
    noise = np.random.default_rng(0).random(time.shape)
    fastest, least = np.lexsort((noise, time), axis=0), time.min(axis=0)
    choices = (processing > 0).sum(axis=0)
    suited = np.lexsort((noise, time - least), axis=1)[:, : 3 * jobs // machines + 2]
    return Affinity(
        weight,
        np.ascontiguousarray(fastest.T, dtype=np.uint32),
        choices,
        least,
        float(np.median(time[fastest[np.minimum(choices - 1, 1), np.arange(jobs)], np.arange(jobs)] - least)),
        np.ascontiguousarray(suited, dtype=np.uint32),
    )


def balancing_weights(processing: Ints) -> Floats:
    """Weights at which the machines get equal work if each job goes where its weighted time is least.

    They are the duals of the LP that shares out the jobs. Sinkhorn's scaling finds them on a softened choice.
    """
    processing = processing[:, :: 1 + processing.size // MOST_ENTRIES]
    logarithm = np.log(processing, where=processing > 0, out=np.full(processing.shape, np.inf))
    weight = np.ones(len(processing))
    for softness in np.geomspace(
        FIRST_SOFTNESS, LAST_SOFTNESS, min(MOST_STEPS, MOST_WORK // processing.size)
    ):
        cost = logarithm + np.log(weight)[:, None]
        share = np.exp(np.maximum((cost.min(axis=0) - cost) / softness, -50))
        load = (share * processing) @ (1 / share.sum(axis=0))
        weight *= np.clip(load / (weight @ load / weight.sum()), 0.2, 5) ** (1.5 * softness)
        weight = np.maximum(weight / weight.mean(), LIGHTEST)
    return weight
