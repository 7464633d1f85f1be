"""Find a front by many short searches and proofs, each aimed at a gap between the points so far.

There are four kinds of step.

- A *weighted* search minimises a sum of the axes, with weights at which the two points of a gap are about
  equal (Aneja and Nair, 1979). It runs the problem's own compiled search, and soon finds the convex hull.
- A *capped* search minimises the free axis within the gap (`capped.py`). It reaches points above the hull.
- A *local* search tries the neighbours of a point (`moves.py`). It serves the cost problem, whose model
  is too weak for capped searches to find much.
- A *proof* solves the capped problem, which closes the gap or finds a point in it. For a gap at an end,
  it minimises one axis alone. Each time that a proof runs out of time, later ones get more.

Both ends come first, and a search picks a gap with a chance in proportion to its length. So the points are
well spread whenever the time is up. Each thread takes the kind of step that has been charged least, where
time counts for less if it brought a gain. So proofs take over as the searches stall. A tiny instance begins
with proofs alone.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction

import numpy as np

from milp_sched.engine.front import capped
from milp_sched.engine.front.archive import Archive, Gap, Limit, Point
from milp_sched.engine.front.capped import Collector, prove_plain, solver_for
from milp_sched.engine.front.moves import try_neighbours
from milp_sched.engine.methods import search_plain
from milp_sched.errors import InputError
from milp_sched.run import Run, clock


@dataclass(frozen=True)
class FrontParams:
    """Sizes the steps."""

    least_steps: int = 24
    """A search, and at first a proof, takes at most the time limit divided by this."""
    longest_step: float = 20.0
    """It also takes at most so many seconds."""
    proof_growth: float = 2.5
    """The factor on the time of a proof after one that ran out of it."""
    tiny_share: float = 0.6
    """The most of the time that a tiny instance gives to proofs alone."""
    gain_charge: float = 0.3
    """The factor on the time of a step that gains."""
    failed_proof_charge: float = 3.0
    """The factor on the time of a proof that does not."""
    patience: int = 4
    """The factor on the time of a search is 1, and 1 more for each so many in a row that gain nothing."""
    most_charge: float = 16.0
    """The most that this factor can be."""
    efforts: tuple[int, ...] = (1, 2, 4, 16)
    """A weighted search takes one of these factors on the iterations of a usual warm start."""
    fresh_share: float = 0.25
    """The share of weighted searches that start from no point, unless searches run out of time."""
    end_length: float = 0.1
    """The length of a gap at an end, where each axis spans 1."""
    end_ratio: float = 100.0
    """In a search at an end, how many times the one axis outweighs the other."""
    weight_noise: float = 0.4
    """The standard deviation of the noise on the logarithm of the ratio of the weights."""
    least_weight: int = 8
    """The smaller of two whole weights, which sets how finely they state a ratio."""


PARAMS = FrontParams()


class Kind(Enum):
    WEIGHTED = auto()
    CAPPED = auto()
    LOCAL = auto()
    PROOF = auto()


def explore(run: Run, archive: Archive) -> None:
    """Add to the archive until the front is complete or the run is done."""
    proofs = _Proofs(min(run.remaining / PARAMS.least_steps, PARAMS.longest_step))
    if len(run.instance.jobs) <= capped.PARAMS.most_tiny_jobs:
        alone = _Explorer(run.phase(PARAMS.tiny_share * run.remaining), archive, proofs, thread=0)
        while not alone.run.done and alone.prove() is not None:
            pass
    if archive.open_gaps():
        run.on_every_thread(lambda thread: _Explorer(run, archive, proofs, thread).walk())


class _Proofs:
    """What the threads know of each other's proofs. A gap goes by its `_key`."""

    def __init__(self, seconds: float) -> None:
        self.first_seconds = seconds
        self.seconds = seconds
        self.failures: Counter[Limit] = Counter()
        self.under_way: set[Limit] = set()
        self.given_up: set[Limit] = set()


def _key(gap: Gap) -> Limit:
    """Return the gap's cap, or minus infinity for the first gap."""
    return gap.cap if gap.before else -math.inf


def _charge(kind: Kind, idle: int) -> float:
    """Return the factor on a step's time, given how many of its kind in a row have gained nothing."""
    if idle == 0:
        return PARAMS.gain_charge
    if kind is Kind.PROOF:
        return PARAMS.failed_proof_charge
    return min(1 + idle / PARAMS.patience, PARAMS.most_charge)


class _Explorer:
    """One thread's steps. Each returns whether it gained, or None if there is nothing for it to do."""

    def __init__(self, run: Run, archive: Archive, proofs: _Proofs, thread: int) -> None:
        self.run = run
        self.archive = archive
        self.plane = archive.plane
        self.proofs = proofs
        self.thread = thread
        self.solver = solver_for(archive, run.remaining)
        self.rng = np.random.default_rng([run.seed, thread])
        self._searches_end_in_time = False

    def walk(self) -> None:
        """Search both ends, and then take the kinds of step in turn."""
        run = self.run
        for end in range(self.thread, 2, run.threads):
            self._search_weighted(self.archive.gaps()[-end], towards_capped=end == 0)
        steps = {Kind.WEIGHTED: self.search_weighted}
        if self.thread == 0 or self.solver.runs_on_many_threads:
            steps |= {Kind.CAPPED: self.search_capped, Kind.PROOF: self.prove}
        if run.instance.problem == "cost":
            steps[Kind.LOCAL] = self.search_locally
        spent = dict.fromkeys(steps, 0.0)
        idle = dict.fromkeys(steps, 0)
        while not run.done:
            kind = min(spent, key=spent.__getitem__)
            began = clock.now()
            has_gained = steps[kind]()
            seconds = self.proofs.first_seconds if has_gained is None else clock.now() - began
            idle[kind] = 0 if has_gained else idle[kind] + 1
            spent[kind] += seconds * _charge(kind, idle[kind])
            gaps = self.archive.open_gaps()
            is_endless = math.isinf(run.deadline) and all(_key(gap) in self.proofs.given_up for gap in gaps)
            if not gaps or is_endless:
                run.stop()

    def search_weighted(self) -> bool | None:
        """Search a weighted sum of the axes, for some gap."""
        gap = self._draw(self.archive.open_gaps())
        return None if gap is None else self._search_weighted(gap, towards_capped=gap.before is None)

    def search_capped(self) -> bool | None:
        """Search under a cap within some gap: at its far side, or anywhere in it."""
        gap = self._draw([gap for gap in self.archive.open_gaps() if gap.before and gap.after])
        if gap is None or gap.before is None:
            return None
        step = self.plane.steps[0]
        room = int((gap.cap - gap.before.capped) / step)
        cap = gap.before.capped + step * round(room * min(1.0, 2 * self.rng.random()))
        try:
            return self.solver.improve(self._phase(self.proofs.first_seconds), cap, gap.before) > 0
        except InputError:  # the model is too large
            return None

    def search_locally(self) -> bool | None:
        """Try the neighbours of a point at some gap."""
        gap = self._draw(self.archive.open_gaps())
        points = [point for point in (gap.before, gap.after) if point] if gap else []
        if not points:
            return None
        point = points[self.rng.integers(len(points))]
        return try_neighbours(self._phase(self.proofs.first_seconds), self.archive, point, self.rng) > 0

    def prove(self) -> bool | None:
        """Try to close the gap on which the fewest proofs have failed, the ends first."""
        proofs = self.proofs
        with self.archive.lock:
            taken = proofs.under_way | proofs.given_up
            gaps = [gap for gap in self.archive.open_gaps() if _key(gap) not in taken]
            if not gaps:
                return None
            gap = min(gaps, key=lambda own: (proofs.failures[_key(own)], math.isfinite(_key(own))))
            proofs.under_way.add(key := _key(gap))
        phase = self._phase(proofs.seconds)
        try:
            gains = self._prove(phase, gap)
        except InputError:  # the model is too large
            gains = 0
        with self.archive.lock:
            proofs.under_way.remove(key)
            is_open = key in map(_key, self.archive.open_gaps())
            if is_open and phase.remaining == 0:
                proofs.failures[key] += 1
                proofs.seconds *= PARAMS.proof_growth
            elif is_open and not gains:
                proofs.given_up.add(key)
        return not is_open or (gains > 0 and phase.remaining > 0)

    def _prove(self, run: Run, gap: Gap) -> int:
        if gap.before and gap.after:
            return self.solver.prove(run, Fraction(gap.cap), gap.before)
        ledger = Collector(
            self.plane.instances[1 if gap.before else 0], self.archive, gap.before or gap.after
        )
        prove_plain(run.phase(ledger=ledger))
        if gap.before:
            self.archive.prove_free(math.inf, ledger.least)
        else:
            self.archive.prove_capped(ledger.least)
        return ledger.gains

    def _search_weighted(self, gap: Gap, towards_capped: bool) -> bool | None:
        """Search between the gap's points, or if it lacks one, towards the least value of one axis."""
        if gap.before and gap.after:
            ratio = float((gap.before.free - gap.after.free) / (gap.after.capped - gap.before.capped))
        else:
            width, height = self._spans()
            ratio = height / width * PARAMS.end_ratio ** (1 if towards_capped else -1)
        ratio *= self.rng.lognormal(sigma=PARAMS.weight_noise)
        on_capped, on_free = (round(PARAMS.least_weight * max(1, own)) for own in (ratio, 1 / ratio))
        try:
            instance = self.plane.reweighted(on_capped, on_free)
        except InputError:  # the weighted numbers are too large
            return None
        starts: list[Point | None] = [point for point in (gap.before, gap.after) if point]
        if not starts or (self._searches_end_in_time and self.rng.random() < PARAMS.fresh_share):
            starts = [None]
        ledger = Collector(instance, self.archive, starts[self.rng.integers(len(starts))])
        phase = self._phase(self.proofs.first_seconds).phase(ledger=ledger)
        search_plain(phase, effort=int(self.rng.choice(PARAMS.efforts)))
        self._searches_end_in_time = phase.remaining > 0
        return ledger.gains > 0

    def _draw(self, gaps: list[Gap]) -> Gap | None:
        """Return one of the gaps, with a chance in proportion to its length."""
        if not gaps:
            return None
        width, height = self._spans()

        def length(gap: Gap) -> float:
            if gap.before is None or gap.after is None:
                return PARAMS.end_length
            across = (gap.after.capped - gap.before.capped) / width
            return math.hypot(across, (gap.before.free - gap.after.free) / height)

        lengths = np.array(list(map(length, gaps)))
        return gaps[self.rng.choice(len(gaps), p=lengths / lengths.sum())]

    def _spans(self) -> tuple[float, float]:
        """Return how far the points reach along each axis. With fewer than two, that is a guess."""
        points = self.archive.points
        if len(points) > 1:
            return float(points[-1].capped - points[0].capped), float(points[0].free - points[-1].free)
        values = (points[0].capped, points[0].free) if points else self.plane.steps
        width, height = (float(max(abs(value), step)) for value, step in zip(values, self.plane.steps))
        return width, height

    def _phase(self, seconds: float) -> Run:
        """Return the phase for one step, with one thread and a seed of its own."""
        return self.run.phase(seconds, threads=1, seed=int(self.rng.integers(2**31)))
