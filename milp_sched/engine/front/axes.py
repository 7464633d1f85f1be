"""The two axes of a front. Each is a measure of the problem, or a weighted sum of its measures.

Every problem's objective is a sum of parts, whose weights are data. So any weighted sum of those parts is the
objective of another plain instance, with the same schedules. That *reweighted* instance gives a front all
it needs: its checker gives an axis's exact value, and its searches, bounds and models serve as they are.

Within this package both axes are minimised, so a profit is negated.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from milp_sched.errors import InputError
from milp_sched.problems import get_problem
from milp_sched.problems.documents import parse_instance
from milp_sched.problems.format import Row
from milp_sched.problems.numbers import MICRO, common_unit, exact, plain
from milp_sched.problems.shop.objective import (
    MEASURES,
    parse_objective,
    spell_level,
    to_levels,
    valid_objective,
)

Data = dict[str, Any]
"""An instance in its JSON form."""
Weights = Mapping[str, int]
"""By part of the objective, a whole factor on it. Whole factors keep the data within six decimals."""

COSTS = ("handling_cost", "waiting_cost", "late_cost")
GAINS = {"revenue": ("revenue",), "profit": ("revenue", "setup_cost")}
"""The measures that are maximised, each with the parts that it consists of."""
DEADLINES = ("makespan", "max_lateness")
"""The measures of a shop on which a cap is the same as a deadline for each job."""
BEST_CAPPED = (*DEADLINES, "late_jobs", "skipped", "unscheduled_cost", "setup", "setup_cost", "imbalance")
"""The measures that are best put under the cap, in order. After the deadlines come those with few values."""


def _times(numbers: Any, factor: int) -> Any:
    """Return a number, or nested lists of them, times a factor and free of rounding noise."""
    return (np.rint(np.asarray(numbers, dtype=float) * MICRO) * factor / MICRO).tolist()


def _reweighted_shop(shop: Any, data: Data, weights: Weights) -> Data:
    return {"objective": {name: weight for name, weight in weights.items() if weight}}


def _reweighted_cost(instance: Any, data: Data, weights: Weights) -> Data:
    jobs = [job | {key: _times(job.get(key, 0), weights[key]) for key in COSTS} for job in data["jobs"]]
    return {"jobs": jobs}


def _reweighted_burn_in(instance: Any, data: Data, weights: Weights) -> Data:
    keys: Data = {"alpha": weights["latest_finishes"], "beta": weights["imbalance"]}
    if instance.unscheduled_penalty is not None:
        keys["unscheduled_penalty"] = _times(instance.unscheduled_penalty, weights["unscheduled_cost"])
    return keys


def _reweighted_batch(instance: Any, data: Data, weights: Weights) -> Data:
    def reweighted(job: Data) -> Data:
        modes = [mode | {"profit": _times(mode["profit"], weights["revenue"])} for mode in job["modes"]]
        return job | {"modes": modes}

    keys: Data = {"jobs": list(map(reweighted, data["jobs"]))}
    if instance.setup_cost is not None:
        keys["setup_cost"] = _times(instance.setup_cost, weights["setup_cost"])
    return keys


class Parts(NamedTuple):
    """What a problem offers to a front."""

    measures: tuple[str, ...]
    reweighted: Callable[[Any, Data, Weights], Data]
    """Given an instance, its JSON form and weights, returns the keys that change."""


PARTS = {
    "shop": Parts(MEASURES, _reweighted_shop),
    "cost": Parts(COSTS, _reweighted_cost),
    "burn-in": Parts(("latest_finishes", "imbalance", "unscheduled_cost"), _reweighted_burn_in),
    "batch": Parts(("profit", "revenue", "setup_cost"), _reweighted_batch),
}
"""By problem. A makespan instance is taken as a shop."""


class Axis(NamedTuple):
    """A measure, or a weighted sum of measures."""

    name: str
    weights: Weights
    unit: Fraction
    """What a value is multiplied by for the user. It is negative if the measure is maximised."""

    @property
    def measure(self) -> str | None:
        """The only part of the axis, if it has just one."""
        return next(iter(self.weights)) if len(self.weights) == 1 else None


def parse_axes(problem: str, objectives: object) -> list[Axis]:
    """Read two axes from text such as "2*lateness+setup,makespan", or from a list of texts or of weights."""
    measures = PARTS[problem].measures
    given = objectives.split(",") if isinstance(objectives, str) else objectives
    if not isinstance(given, Sequence) or len(given) != 2:
        raise InputError(f"a front needs two measures, not {objectives!r}; choose from {', '.join(measures)}")
    try:
        axes = [
            _axis(*to_levels((parse_objective if isinstance(own, str) else valid_objective)(own, measures)))
            for own in given
        ]
    except ValueError as error:
        raise InputError(f"the measures {objectives!r}: {error}") from None
    if axes[0].weights == axes[1].weights:
        raise InputError(f"a front needs two different measures, not {objectives!r}")
    return axes


def _axis(level: Mapping[str, float], *others: object) -> Axis:
    used = {name: weight for name, weight in level.items() if weight}
    if others or not used:
        raise ValueError("each must be one measure, or one sum with a weight above 0")
    if len({name in GAINS for name in used}) > 1:
        raise ValueError("a sum cannot mix what is maximised with what is minimised")
    unit = common_unit(list(used.values()))
    weights: Counter[str] = Counter()
    for name, weight in used.items():
        weights.update(dict.fromkeys(GAINS.get(name, [name]), int(exact(weight) / unit)))
    return Axis(spell_level(used), dict(weights), -unit if used.keys() & GAINS else unit)


class Plane:
    """An instance with two axes. The first is the one that is *capped*, and the second is *free*.

    Attributes:
        instances: For each axis, the instance whose objective it is.
        steps: For each axis, a number of which all its values are multiples.
        sign: -1 if the problem maximises, and otherwise 1.
        has_deadlines: Whether a cap can be stated as deadlines.
    """

    def __init__(self, instance: Any, axes: Sequence[Axis]) -> None:
        self.instance = instance
        self.problem = get_problem(instance.problem)
        self.sign = -1 if self.problem.maximize else 1
        rank = {name: place for place, name in enumerate(BEST_CAPPED)}
        self.axes = sorted(axes, key=lambda axis: rank.get(axis.measure or "", len(rank)))
        self.has_deadlines = self.axes[0].measure in DEADLINES
        self._data = instance.to_dict()
        self.instances = self.reweighted(1, 0), self.reweighted(0, 1)
        self.steps = [self.problem.objective_step(own) for own in self.instances]

    def judge(self, axis: int, rows: Sequence[Row]) -> tuple[Fraction, list[Row]] | None:
        """Return a schedule's value on an axis and its timed rows, or None if it cannot be a point."""
        verdict = self.problem.check(self.instances[axis], rows)
        # Only needless waiting gives a value between two steps, and gaps are counted in steps.
        if verdict.violations or verdict.objective is None or verdict.objective % self.steps[axis]:
            return None
        return self.sign * verdict.objective, verdict.rows

    def reweighted(self, capped: int, free: int, cap: Fraction | None = None) -> Any:
        """Return the instance whose objective is this weighted sum of the axes.

        Args:
            capped: The weight of the capped axis.
            free: The weight of the free axis.
            cap: The most that the capped axis may be, if it `has_deadlines`.

        Raises:
            InputError: If the weighted numbers are beyond the limits of the format.
        """
        weights: Counter[str] = Counter()
        for factor, axis in zip((capped, free), self.axes):
            weights.update({name: factor * weight for name, weight in axis.weights.items()})
        keys = PARTS[self.problem.name].reweighted(self.instance, self._data, weights)
        return self._with(keys if cap is None else keys | {"jobs": self._jobs_within(cap)})

    def in_levels(self) -> Any:
        """Return the shop whose first level is the capped axis, and whose second is the free one."""
        return self._with({"objective": [dict(axis.weights) for axis in self.axes]})

    def _jobs_within(self, cap: Fraction) -> list[Data]:
        """Return the shop's jobs with the deadlines that keep the capped axis within `cap`."""
        jobs = []
        for job in self._data["jobs"]:
            origin = 0 if self.axes[0].measure == "makespan" else job.get("due")
            if origin is not None:
                deadline = plain(max(Fraction(0), cap + exact(origin)))
                job = job | {"deadline": min(deadline, job.get("deadline", math.inf))}
            jobs.append(job)
        return jobs

    def _with(self, keys: Data) -> Any:
        """Return the instance with other values for some keys. Where its tick matters, that stays."""
        changed: Any = parse_instance(self._data | keys)
        if getattr(changed, "depends_on_grid", False):
            return changed.with_times_on_grid([float(self.instance.tick)])
        return changed
