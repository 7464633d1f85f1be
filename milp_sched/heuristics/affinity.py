"""What a tick is worth on each machine, and from that, which jobs and machines suit each other.

On unrelated machines, a job's fastest machine may be the fastest for every job, so raw times mislead a
search. The LP that shares out the jobs, with no setups (Potts, 1985), is

    minimise C  with  sum(x[:, j]) = 1,  sum(p[i, j] * x[i, j]) <= C,  x >= 0

Its dual gives each machine i a weight w[i], and its optimum puts each job where w[i] * p[i, j] is least.
`balancing_weights` estimates these weights without an LP solver. `make_affinity` ranks machines and jobs by
the weighted times, so that moves can be drawn among the promising ones. Nothing here is a bound.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints

Indices = NDArray[np.uint32]


@dataclass(frozen=True)
class BalancingParams:
    """The effort and the step sizes of `balancing_weights`."""

    most_steps: int = 120
    """The most scaling steps."""
    most_work: int = 3_000_000
    """The most steps times processing times, so that large instances get fewer steps."""
    most_entries: int = 60_000
    """With more processing times than this, only an evenly spaced sample of the jobs is used."""
    first_temperature: float = 0.3
    """The softmin's first temperature. At 0.3, a machine that is 30% dearer gets 40% as much of a job."""
    last_temperature: float = 0.01
    """The softmin's last temperature, at which nearly every job goes whole to its cheapest machine."""
    step_size: float = 1.5
    """A weight is multiplied by the machine's relative load to the power of this times the temperature."""
    most_load_ratio: float = 5.0
    """A load counts as at most this many times the mean, and at least the mean divided by this."""
    least_weight: float = 0.05
    """The least weight of a machine, where the mean is 1."""


PARAMS = BalancingParams()
SUITED_SHARES = 3
"""A machine's list of suited jobs is about this many times its even share of the jobs."""


class Affinity(NamedTuple):
    """Which jobs and machines suit each other. Times here are processing times times the machine's weight."""

    weight: Floats
    """By machine, what a tick of its time is worth. The mean is 1."""
    fastest: Indices
    """By job, the machines in order of its weighted time. Those that may not run it come last."""
    choices: Ints
    """By job, how many machines may run it."""
    least: Floats
    """By job, its weighted time on its best machine."""
    regret: float
    """The median of what a job loses by running on its second-best machine."""
    suited: Indices
    """By machine, the jobs that lose least by running there."""


def make_affinity(processing: Ints, weight: Floats) -> Affinity:
    """Rank the machines for each job, and the jobs for each machine.

    Args:
        processing: The times by machine and job, with 0 where the job may not run.
        weight: By machine, what a tick of its time is worth.

    Returns:
        The rankings, with the weights that they rest on.
    """
    machines, jobs = processing.shape
    time = np.where(processing > 0, weight[:, None] * processing, np.inf)
    # Ties are broken at random, so that identical machines all get their share of the jobs.
    noise = np.random.default_rng(0).random(time.shape)
    fastest = np.lexsort((noise, time), axis=0)
    least = time.min(axis=0)
    choices = (processing > 0).sum(axis=0)
    suited = np.lexsort((noise, time - least), axis=1)[:, : SUITED_SHARES * jobs // machines + 2]
    each_job = np.arange(jobs)
    second_best = fastest[np.minimum(choices - 1, 1), each_job]
    return Affinity(
        weight=weight,
        fastest=np.ascontiguousarray(fastest.T, dtype=np.uint32),
        choices=choices,
        least=least,
        regret=float(np.median(time[second_best, each_job] - least)),
        suited=np.ascontiguousarray(suited, dtype=np.uint32),
    )


def balancing_weights(processing: Ints) -> Floats:
    """Estimate weights that give the machines equal work if each job goes where it is cheapest.

    As in Sinkhorn's matrix scaling, each step splits every job among the machines by a softmin of the
    logarithms of its weighted times, and then raises the weights of the machines with more than the mean
    load. The softmin's temperature falls from step to step.

    Args:
        processing: The times by machine and job, with 0 where the job may not run.

    Returns:
        A positive weight for each machine. Their mean is about 1.
    """
    processing = processing[:, :: 1 + processing.size // PARAMS.most_entries]
    logarithm = np.log(processing, where=processing > 0, out=np.full(processing.shape, np.inf))
    weight = np.ones(len(processing))
    steps = min(PARAMS.most_steps, PARAMS.most_work // processing.size)
    for temperature in np.geomspace(PARAMS.first_temperature, PARAMS.last_temperature, steps):
        cost = logarithm + np.log(weight)[:, None]
        # The floor on the exponent keeps the shares clear of subnormal numbers, which are slow.
        share = np.exp(np.maximum((cost.min(axis=0) - cost) / temperature, -50))
        load = (share * processing) @ (1 / share.sum(axis=0))
        mean_load = weight @ load / weight.sum()
        ratio = np.clip(load / mean_load, 1 / PARAMS.most_load_ratio, PARAMS.most_load_ratio)
        weight *= ratio ** (PARAMS.step_size * temperature)
        weight = np.maximum(weight / weight.mean(), PARAMS.least_weight)
    return weight
