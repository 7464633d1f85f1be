"""A Lagrangian lower bound (Fisher, 1981) for the burn-in problem, at any size.

The objective has two kinds of maxima, and each is replaced by a linear function that is no greater:

- A day's latest finish is at least any weighted mean of its lines' work. The *weights* add up to 1.
- Each term |x| of the imbalance is at least sign * x, for any *sign* from -1 to 1.

With the same weights and signs on every day, and without the capacities, the days no longer matter, and each
job takes its cheapest line and level by itself, or is left out:

    L = sum over jobs of min(penalty, min over lines and levels of
            alpha * weight[line] * processing + beta * quantity * (terms @ sign)[level])
        + alpha * (sum over families of min over lines of weight[line] * entry - the lanes' credits)

The second part counts setups, and may be dropped. A family that must run is entered at least once, at no less
than its least setup (`entry`), unless it comes first in a lane, which is one line on one day. So each lane is
credited with its weight times the longest such setup.

L is a bound for all weights and signs, and is concave in them. `rough_bound` raises it by a few subgradient
steps, and `best_bound` maximises it by Kelley's (1960) cutting planes.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from milp_sched.problems.burn_in.arrays import BurnInArrays, term_matrix, usable_times
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run

RELATIVE_ERROR = 1e-11
"""The share of the size of L's terms that is taken off, to cover rounding errors."""


@dataclass(frozen=True)
class SubgradientParams:
    """Sets the steps of `rough_bound`."""

    most_steps: int = 150
    """The number of steps on a small instance."""
    most_work: int = 10_000_000
    """The limit on the steps times the array entries that each reads, which keeps a large instance quick."""
    weight_step: float = 0.2
    """The most that the first step changes the logarithm of a weight."""
    sign_step: float = 0.3
    """How far the first step moves a sign."""
    decay: float = 0.96
    """The factor between the lengths of two steps."""


PARAMS = SubgradientParams()


class Relaxation:
    """L as a function of the multipliers. `best` is the highest bound from the calls so far.

    Args:
        instance: The instance to bound.
        with_setups: Whether L has its second part. The instance must then have two or more families.
    """

    def __init__(self, instance: BurnInInstance, with_setups: bool) -> None:
        data = self.data = instance.arrays
        self.best = 0.0
        self.terms = term_matrix(data, len(instance.ratio))
        # A line or a level that a job cannot have gets an infinite surcharge, and the others get none.
        times = usable_times(data)
        self.times = np.where(np.isinf(times), 0, times)
        self.line_surcharge = np.where(np.isinf(times), np.inf, 0)
        is_level = np.arange(data.levels.shape[1]) < data.level_count[:, None]
        self.level_surcharge = np.where(is_level, 0, np.inf)
        self.entry = _entry_setups(data) if with_setups else np.zeros((data.lines, 0))
        self.credit = instance.days * self.entry.max(axis=1, initial=0)
        # Negative terms can cancel positive ones, so the rounding error is not bounded by L itself.
        self.negative_size = data.unit_cost * float(data.quantity.sum()) * float(np.abs(self.terms).sum())
        self.negative_size += data.tick_cost * float(self.credit.max())

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return L and a supergradient at `point`, which holds the weights and then the signs."""
        data = self.data
        weights = point[: data.lines]
        signs = point[data.lines :]
        jobs = np.arange(len(data.quantity))

        line_cost = data.tick_cost * weights[:, None] * self.times + self.line_surcharge
        level_cost = data.unit_cost * data.quantity[:, None] * (self.terms @ signs)[data.levels]
        level_cost += self.level_surcharge
        line = line_cost.argmin(axis=0)
        choice = level_cost.argmin(axis=1)
        job_cost = line_cost[line, jobs] + level_cost[jobs, choice]
        is_placed = job_cost <= data.penalty

        entry_line = (weights[:, None] * self.entry).argmin(axis=0)
        entries = self.entry[entry_line, np.arange(len(entry_line))]
        setups = np.bincount(entry_line, entries, data.lines) - self.credit

        value = float(np.minimum(job_cost, data.penalty).sum() + data.tick_cost * (weights @ setups))
        self.best = max(self.best, value - RELATIVE_ERROR * (abs(value) + self.negative_size))
        loads = np.bincount(line, self.times[line, jobs] * is_placed, data.lines) + setups
        made = np.bincount(data.levels[jobs, choice], data.quantity * is_placed, len(self.terms))
        return value, np.append(data.tick_cost * loads, data.unit_cost * (made @ self.terms))


def rough_bound(run: Run) -> None:
    """Prove the bound that a few subgradient steps reach, without the setups.

    Each step gives more weight to the lines with more than the mean load, and moves each sign towards that
    of its term.

    Args:
        run: A run on a burn-in instance. Its ledger receives the bound.
    """
    relaxation = Relaxation(run.instance, with_setups=False)
    lines = run.instance.arrays.lines
    weights = np.full(lines, 1 / lines)
    signs = np.zeros(relaxation.terms.shape[1])
    work = relaxation.times.size + relaxation.terms.size + relaxation.level_surcharge.size
    for step in range(max(1, min(PARAMS.most_steps, PARAMS.most_work // work))):
        _, slope = relaxation(np.append(weights, signs))
        loads, imbalance = np.split(slope, [lines])
        overload = np.clip(loads / max(loads.mean(), 1e-300) - 1, -1, 1)
        weights *= np.exp(PARAMS.weight_step * PARAMS.decay**step * overload)
        weights /= weights.sum()
        signs = np.clip(signs + PARAMS.sign_step * PARAMS.decay**step * np.sign(imbalance), -1, 1)
    run.prove(Fraction(relaxation.best))


def best_bound(run: Run) -> None:
    """Prove the greatest L that cutting planes find in the run's time.

    The setups count only where there are more families than lanes, since the credits outweigh them otherwise.

    Args:
        run: A run on a burn-in instance. Its ledger receives the bound.
    """
    from milp_sched.solvers.tree.kelley import maximise

    data = run.instance.arrays
    relaxation = Relaxation(run.instance, with_setups=len(np.unique(data.ticks.group)) > len(data.line))
    maximise(run, relaxation, data.lines, relaxation.terms.shape[1])
    run.prove(Fraction(relaxation.best))


def _entry_setups(data: BurnInArrays) -> Floats:
    """Return, by line and by family with a job that must run, its least setup after another family."""
    ticks = data.ticks
    groups = np.unique(ticks.group)
    changes = np.where(np.eye(len(groups), dtype=bool), np.inf, ticks.setup[:, groups][:, :, groups])
    must_run = np.isin(groups, ticks.group[np.isinf(data.penalty)])
    return changes.min(axis=1)[ticks.table][:, must_run]
