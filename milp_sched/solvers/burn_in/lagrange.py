"""A Lagrangian bound (Fisher, 1981) at any size.

    L = sum over jobs of min(penalty, min over lines and levels of
            alpha * weight[line] * processing + beta * quantity * (terms @ sign)[level])
        + alpha * (sum over families of min over lines of weight[line] * entry - the lanes' credits)

A day's latest finish is at least any weighted mean of its lines' work, and an absolute value is at least the
value times any sign from -1 to 1. A family that must run is entered at least once, at no less than its least
setup, unless it comes first in a lane; so each lane is credited with the longest such setup. L is then a
bound for all such weights and signs, with or without its second part.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from milp_sched.problems.burn_in.arrays import BurnInArrays, term_matrix
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.numbers import Floats
from milp_sched.run import Run

MOST_STEPS, MOST_WORK = 150, 10_000_000


def usable_times(data: BurnInArrays) -> Floats:
    """By line and job; infinite where the job fits that line on no day."""
    usable = data.fits.reshape(len(data.fits), -1, data.lines).any(axis=1).T
    return np.where(usable, data.ticks.processing, np.inf)


class Relaxation:
    """L as a function of the weights and then the signs. `best` is a bound from the values so far."""

    def __init__(self, instance: BurnInInstance, with_setups: bool) -> None:
        data = self.data = instance.arrays
        self.best = 0.0
        times, self.terms = usable_times(data), term_matrix(data, len(instance.ratio))
        self.barred, self.times = np.where(np.isinf(times), np.inf, 0), np.where(np.isinf(times), 0, times)
        self.unused = np.where(np.arange(data.levels.shape[1]) < data.level_count[:, None], 0, np.inf)
        self.entry = _entries(data) if with_setups else np.zeros((data.lines, 0))
        self.credit = instance.days * self.entry.max(axis=1, initial=0)
        self.noise = data.unit_cost * float(data.quantity.sum()) * float(np.abs(self.terms).sum())
        self.noise += data.tick_cost * float(self.credit.max())

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        data = self.data
        weights, signs, jobs = point[: data.lines], point[data.lines :], np.arange(len(data.quantity))
        work = data.tick_cost * weights[:, None] * self.times + self.barred
        mix = data.unit_cost * data.quantity[:, None] * (self.terms @ signs)[data.levels] + self.unused
        line, choice = work.argmin(axis=0), mix.argmin(axis=1)
        placing = work[line, jobs] + mix[jobs, choice]
        placed, entered = placing <= data.penalty, (weights[:, None] * self.entry).argmin(axis=0)
        setups = np.bincount(entered, self.entry[entered, np.arange(len(entered))], data.lines) - self.credit
        value = float(np.minimum(placing, data.penalty).sum() + data.tick_cost * (weights @ setups))
        self.best = max(self.best, value - 1e-11 * (abs(value) + self.noise))
        loads = np.bincount(line, self.times[line, jobs] * placed, data.lines) + setups
        made = np.bincount(data.levels[jobs, choice], data.quantity * placed, len(self.terms))
        return value, np.append(data.tick_cost * loads, data.unit_cost * (made @ self.terms))


def rough_bound(run: Run) -> None:
    """By a few subgradient steps, without the setups."""
    relaxation, lines = Relaxation(run.instance, with_setups=False), run.instance.arrays.lines
    weights, signs = np.full(lines, 1 / lines), np.zeros(relaxation.terms.shape[1])
    size = relaxation.times.size + relaxation.terms.size + relaxation.unused.size
    for step in range(max(1, min(MOST_STEPS, MOST_WORK // size))):
        loads, imbalance = np.split(relaxation(np.append(weights, signs))[1], [lines])
        weights *= np.exp(0.2 * 0.96**step * np.clip(loads / max(loads.mean(), 1e-300) - 1, -1, 1))
        weights /= weights.sum()
        signs = np.clip(signs + 0.3 * 0.96**step * np.sign(imbalance), -1, 1)
    run.prove(Fraction(relaxation.best))


def best_bound(run: Run) -> None:
    """The setups count only where there are more families than lanes, and so likely add something."""
    from milp_sched.solvers.tree.kelley import maximise

    data = run.instance.arrays
    relaxation = Relaxation(run.instance, with_setups=len(np.unique(data.ticks.group)) > len(data.line))
    maximise(run, relaxation, data.lines, relaxation.terms.shape[1])
    run.prove(Fraction(relaxation.best))


def _entries(data: BurnInArrays) -> Floats:
    """By line and family with a job that must run, its least setup after another family."""
    ticks, groups = data.ticks, np.unique(data.ticks.group)
    others = np.where(np.eye(len(groups), dtype=bool), np.inf, ticks.setup[:, groups][:, :, groups])
    return others.min(axis=1)[ticks.table][:, np.isin(groups, ticks.group[np.isinf(data.penalty)])]
