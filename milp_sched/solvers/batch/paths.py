"""A Lagrangian upper bound for batch jobs that have predecessors and run one at a time.

Such a schedule is a path through the nodes (period, setup group of the last job), on which no job is taken
twice. Each arc is an *option*, a job in one mode with its start and setup, or waits for a period. The rule
that a job runs at most once is relaxed, with a multiplier for each job:

    L = sum of the multipliers + the longest path, where an option's length is its profit - its job's
    multiplier

A schedule pays each multiplier at most once, so L is a bound for any multipliers that are not negative. This
is the state-space relaxation of Abdul-Razaq and Potts (1988). It is tightened by letting a path remember its
jobs since the last change of group (`labels.py`). Deflected subgradient steps lower L, in stages with ever
more labels.

There are two by-products. The longest path through an option bounds the profit of every schedule that uses
it, which rules most options out. And a beam search on the same lengths finds good schedules.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.batch.tables import Options, Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.batch.labels import Arcs, Labels, extend, longest_onwards, new_labels, trace
from milp_sched.solvers.batch.quick import prices_of


class Stage(NamedTuple):
    """A series of subgradient steps."""

    width: int
    """The most labels at a node."""
    steps_per_job: int
    first_step: float
    """The length of the first step, as a share of an option's mean profit."""


@dataclass(frozen=True)
class PathParams:
    """Sets the effort of the bound and of its beam search."""

    stages: tuple[Stage, ...] = (
        Stage(width=8, steps_per_job=8, first_step=0.05),
        Stage(width=32, steps_per_job=6, first_step=0.015),
        Stage(width=128, steps_per_job=4, first_step=0.008),
        Stage(width=512, steps_per_job=2, first_step=0.004),
    )
    """Each stage goes on from the best multipliers of those before."""
    last_step: float = 0.1
    """The length of a stage's last step, as a share of its first."""
    subgradient_weight: float = 0.3
    """The weight of the new subgradient in a step's direction. The last direction has the rest."""
    steps_per_beam: int = 20
    """A beam search runs after each so many steps."""
    beam_factor: int = 4
    """The beam is so many times as wide as the stage."""
    widest_beam: int = 512
    """It is no wider than this."""
    most_labels: int = 8_000_000
    """The limit on the width times the nodes, for the memory's sake."""
    most_work: int = 60_000_000
    """The limit on the width times the arcs, since one pass over them cannot be interrupted."""


PARAMS = PathParams()


class PathRelaxation:
    """The bound L, with the best multipliers so far.

    Args:
        run: The run, whose quick bound gives the first multipliers.
        tables: The instance.
        options: The options that a schedule may use.
        offer: Is called with the options of each schedule from the beam search.

    Attributes:
        options: The same options, in order of start.
        option_bounds: For each of those, an upper bound on the profit of a schedule that uses it.
    """

    def __init__(
        self, run: Run, tables: Tables, options: Options, offer: Callable[[Options], object]
    ) -> None:
        options = options.only(np.argsort(options.start, kind="stable"))
        groups = len(tables.setup)
        self.options = options
        self.option_bounds = np.full(len(options.job), np.inf)
        self._arcs = Arcs(
            job=options.job,
            tail=options.start * groups + options.after_group,
            head=options.stop * groups + tables.group[options.job],
            value=options.value,
            groups=groups,
            needs_first_period=tables.needs_first_period,
        )
        self._tables = tables
        self._offer = offer
        self._nodes = groups * (tables.periods + 1)
        self._multipliers = run.once(prices_of).surplus
        self._bound = np.inf

    def tighten(self, run: Run, stage: Stage) -> None:
        """Make the steps of a stage, or as many as the run has time for, and prove each better bound."""
        arcs = self._arcs
        labels = self._new_labels(stage.width, is_relaxed=True)
        beam = self._new_labels(min(PARAMS.beam_factor * stage.width, PARAMS.widest_beam), is_relaxed=False)
        multipliers = self._multipliers
        direction = np.zeros(len(multipliers))
        steps = stage.steps_per_job * len(multipliers)
        first_length = stage.first_step * float(np.abs(arcs.value).sum()) / max(len(arcs.job), 1)
        for step in range(steps):
            if run.done:
                return
            extend(arcs, labels, multipliers)
            longest_to = np.where(labels.held > 0, labels.length[:, 0], -np.inf)
            end = self._nodes - 1 - int(longest_to[::-1][: arcs.groups].argmax())  # It is in the last period.
            self._prove(run, longest_to, longest_to[end], multipliers)
            uses = np.bincount(arcs.job[self._path(labels, end, label=0)], minlength=len(multipliers))
            if (step + 1) % PARAMS.steps_per_beam == 0:
                self._search_beam(beam, multipliers)
            direction = (1 - PARAMS.subgradient_weight) * direction + PARAMS.subgradient_weight * (uses - 1)
            length = first_length * PARAMS.last_step ** (step / steps)
            multipliers = np.maximum(0, multipliers + length * direction)

    def _new_labels(self, width: int, is_relaxed: bool) -> Labels:
        most = min(PARAMS.most_labels // self._nodes, PARAMS.most_work // (len(self._arcs.job) + 1))
        return new_labels(self._nodes, max(1, min(width, most)), self._tables.group[:-1], is_relaxed)

    def _path(self, labels: Labels, node: int, label: int) -> Ints:
        """Return the arcs of a label's path."""
        path = np.zeros(self._tables.periods, dtype=np.int64)
        return path[: trace(self._arcs, labels, node, label, path)]

    def _prove(self, run: Run, longest_to: Floats, longest: float, multipliers: Floats) -> None:
        """If L is the least so far, prove it, keep its multipliers, and lower the options' bounds."""
        if longest + multipliers.sum() >= self._bound:
            return
        arcs = self._arcs
        periods = self._tables.periods
        largest_term = np.abs(arcs.value).max(initial=1) + multipliers.sum()
        rounding_error = 1e-15 * (periods + len(multipliers)) * periods * largest_term
        constant = multipliers.sum() + rounding_error
        self._multipliers = multipliers
        self._bound = longest + constant
        run.prove_steps(self._bound)
        onwards = np.zeros(self._nodes)
        longest_onwards(arcs, multipliers, onwards)
        through = longest_to[arcs.tail] + arcs.value - multipliers[arcs.job] + onwards[arcs.head] + constant
        self.option_bounds = np.minimum(self.option_bounds, through)

    def _search_beam(self, beam: Labels, multipliers: Floats) -> None:
        """Offer the most profitable of the paths that a beam search brings to the last period."""
        arcs = self._arcs
        extend(arcs, beam, multipliers)
        ends = range(self._nodes - arcs.groups, self._nodes)
        paths = [self._path(beam, node, label) for node in ends for label in range(beam.held[node])]
        self._offer(self.options.only(max(paths, key=lambda path: arcs.value[path].sum())))
