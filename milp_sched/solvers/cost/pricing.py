"""The cost problem's side of branch and price, with columns from a labelling algorithm.

The tree (`solvers/tree/branch_and_price.py`) solves an LP that mixes timed sequences of the machines so that
each job runs once (van den Akker, Hoogeveen and van de Velde, 1999). It asks a `Pricer` for the sequences
whose cost is lowest against the LP's job prices. This one needs no table with an entry for each tick, so it
takes times of any fineness. It joins these parts:

- A node of the tree is a time window for each job on each kind of machine (`windows.py`). Branching on a
  job's kind or start only narrows windows, so the pricing stays the same in every node.
- New sequences come from labels, which a coarse relaxation prunes (`columns.py`, `labels.py`, `grid.py`).
- Sequences may repeat jobs. Repeats that the LP uses are forbidden, for as long as that leaves the labels
  quick (`repeats.py`).
- Starts that would lift the bound to the best schedule's cost are cut from the windows (`narrowing.py`).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np

from milp_sched.problems.cost.plans import job_costs
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.cost.columns import TOO_LONG, generate_columns, load_columns
from milp_sched.solvers.cost.grid import make_grid, relax
from milp_sched.solvers.cost.labels import Pricing, best_jobs, make_labels
from milp_sched.solvers.cost.narrowing import narrow_windows
from milp_sched.solvers.cost.repeats import Repeats
from milp_sched.solvers.cost.rounding import rounded_plan
from milp_sched.solvers.cost.windows import widest_windows
from milp_sched.solvers.tree.lagrangian import reduced_cost_limit
from milp_sched.solvers.tree.master import PackedPaths
from milp_sched.solvers.tree.pricer import Pricer
from milp_sched.solvers.tree.rules import NO_START, Rule
from milp_sched.solvers.tree.visits import Visits


@dataclass(frozen=True)
class PricingParams:
    """Weighs the labels' memory against their speed, by the labels that a round makes for each kind."""

    most_labels_to_grow: int = 3_000
    """More repeats are forbidden only while a round makes fewer labels than this."""
    most_labels_to_keep: int = 15_000
    """Above this, the repeats that were forbidden are allowed again, for good."""
    averaged_rounds: int = 10
    """The number of labels is an exponential moving average over about so many rounds."""


PARAMS = PricingParams()


class LabelPricer(Pricer):
    """One thread's pricer.

    Args:
        run: The run on a cost instance.
        repeats: The labels' memory, which all threads share.
    """

    def __init__(self, run: Run, repeats: Repeats) -> None:
        data = run.instance.by_kind
        super().__init__(data.machines, len(data.release))
        self.run = run
        self.data = data
        self.repeats = repeats
        self.windows = widest_windows(data)
        self.pricing = Pricing(
            data, self.windows, repeats.memory, make_grid(data), make_labels(), self.starts
        )
        self.headroom = np.zeros(len(data.machines))
        self.labels_per_round = 0.0

    def region(self) -> Ints:
        """Return the open windows in three rows: a flat index by kind and job, and the two limits."""
        earliest, latest = self.windows
        where = np.flatnonzero(earliest <= latest)
        return np.stack([where, earliest.flat[where], latest.flat[where]])

    def enter(self, region: Ints, rules: Sequence[Rule], prices: Floats, cutoff: float) -> bool:
        """Set the windows to `region` and impose `rules`. Return whether every job still has a window."""
        earliest, latest = self.windows
        where = region[0]
        latest[:] = NO_START
        earliest.flat[where] = region[1]
        latest.flat[where] = region[2]
        for rule in rules:
            rule.impose(earliest, latest)
        if not rules:  # at the root, the Lagrangian prices can narrow the windows before any LP is solved
            values = np.zeros(len(self.machines))
            relax(self.data, self.windows, self.pricing.grid, prices, values, np.zeros_like(prices))
            self.narrow(prices, values, cutoff)
        return bool((earliest <= latest).any(axis=0).all())

    def load(self, paths: PackedPaths) -> None:
        """Add to the master what the windows and the memory leave of `paths`."""
        load_columns(self.pricing, self.master, paths)

    def price(self, tolerance: float, values: Floats) -> bool:
        """Add columns, and bound each kind's value in `values`. Return whether the next round can differ."""
        labels = self.pricing.labels
        labels.made_count[0] = 0
        has_changed = False
        for kind in range(len(values)):
            if self.run.done:
                values[kind] = -np.inf
                continue
            added = generate_columns(self.pricing, self.master, kind, tolerance, self.headroom, values)
            if added == TOO_LONG:
                most_repeated = mode(best_jobs(labels))
                has_changed |= self.repeats.never_forget(kind, most_repeated)
            else:
                has_changed |= added > 0
        made = labels.made_count[0] / len(values)
        self.labels_per_round += (made - self.labels_per_round) / PARAMS.averaged_rounds
        if self.labels_per_round > PARAMS.most_labels_to_keep and self.repeats.is_growing:
            self.repeats.give_up()
            return True
        return has_changed

    def narrow(self, prices: Floats, values: Floats, cutoff: float) -> None:
        """Cut from the windows the starts that would lift the bound at these prices to `cutoff`."""
        most_excess = reduced_cost_limit(self.machines, prices, values, cutoff)
        for kind, value in enumerate(values.tolist()):
            if np.isfinite(most_excess) and not self.run.done:
                narrow_windows(self.pricing, prices, kind, value + most_excess)

    def tighten(self, visits: Visits) -> bool:
        """Forbid the repeats in an LP solution if the labels are still quick. Return whether any was."""
        return self.labels_per_round < PARAMS.most_labels_to_grow and self.repeats.forbid_cycles(visits)

    def costs(self, visits: Visits) -> Floats:
        """Return what the job of each visit costs at its start."""
        return job_costs(self.data, visits.job, self.data.processing[visits.kind, visits.job], visits.start)

    def to_plan(self, visits: Visits) -> Sequences:
        """Round an LP solution to a plan."""
        return rounded_plan(self.run, visits)
