"""The function that the shop's annealing minimises, which is called its energy.

The objective has levels, and the search works on one at a time. The *true cost* is that level's value plus
those of the levels before it, each weighted so that it outweighs the next. The true cost decides which
schedule is the best.

Most moves leave a measure such as the makespan or the number of late jobs as it is, which gives annealing
nothing to follow. So moves are judged by the *guided cost*, which is the true cost with

- a small charge on every tick of setup and processing, as less work leaves more room for later moves;
- for the makespan, a charge on each machine that ends late, and not only on the last;
- for the number of late jobs, a discount for a job that is only just late;
- for the largest lateness, a small charge on every job's lateness;
- a penalty on each tick past a deadline, which grows for as long as some deadline is missed.

Costs are in steps of the level, and times in ticks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from milp_sched.heuristics.shop.plant import Plant
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.plans import Plan
from milp_sched.problems.shop.rates import Rates, level_rates
from milp_sched.run import Run
from milp_sched.run.jit import inline

COOLING_PERIOD = 256
"""The iterations between two steps of the temperature. It divides `PENALTY.period`."""
LARGEST_WEIGHTED_LEVEL = 2.0**44
"""The most that a level may come to with its weight. It leaves a float's 53 bits room for single steps."""


@dataclass(frozen=True)
class TemperatureParams:
    """Estimates the cost of a typical small worsening move, which is the unit of the temperatures."""

    typical_delay: float = 0.02
    """How far such a move delays later jobs, beyond one setup, as a share of the mean processing time."""
    delayed_jobs_factor: float = 2.0
    """A factor on what a tick of that delay costs the late jobs of an average machine."""
    skip_share: float = 0.25
    """What a tick of a machine is taken to be worth, as a share of the skip cost of a tick of work."""
    least_move_cost: float = 0.5
    """The least estimate, in steps, so that a flat objective still has a temperature."""


@dataclass(frozen=True)
class GuideParams:
    """The sizes of the terms that the guided cost adds to the true cost."""

    work_share: float = 0.4
    """The charge on a tick of work, as a share of what it costs to delay one job by a tick."""
    late_machine_share: float = 0.3
    """The charge on a tick by which a machine ends late, as a share of the makespan's rate."""
    barely_late_share: float = 0.4
    """The discount for a job that is only just late, as a share of the cost of a late job."""
    any_late_share: float = 0.1
    """The charge on a tick of any job's lateness, as a share of the rate of the largest lateness."""
    left_out_work_share: float = 1.0
    """The share of the charge on its work that a job pays even if it is left out."""
    level_margin: float = 20.0
    """A step of one level outweighs the whole value of the next, and so many typical moves more."""


class PenaltyParams(NamedTuple):
    """How the penalty on a tick past a deadline begins and grows."""

    first_factor: float = 4.0
    """The first penalty, as a multiple of the highest rate that a tick has in the true cost."""
    period: int = 8192
    """The iterations between two looks at whether a deadline is missed."""
    growth: float = 1.2
    """The factor on the penalty at each look that finds one."""
    highest: float = 1e15
    """The penalty stops growing here, so that it stays finite where the deadlines cannot be met."""


TEMPERATURE = TemperatureParams()
GUIDES = GuideParams()
PENALTY = PenaltyParams()


class Energy(NamedTuple):
    """The rates of the true and of the guided cost, for one run of one thread."""

    rates: Rates
    """The rates of the true cost: the weighted sum of the levels so far."""
    work_rate: float
    """The charge on each tick of setup or processing."""
    late_machine_rate: float
    """The charge on each tick by which a machine ends late, as compared with the others."""
    barely_late_rate: float
    """The discount on a late job for each tick by which it is less late than `mean_processing`."""
    any_late_rate: float
    """The charge on each tick by which a job is late."""
    left_out_work_rate: float
    """The charge on each tick of work that is left out, so that `work_rate` is no reason to leave it out."""
    mean_processing: float
    """The mean time of a job, over the machines that may run it."""
    move_cost: float
    """About what a small worsening move costs. Temperatures are multiples of it."""
    deadline_penalty: Floats
    """The cost of a tick past a deadline. It is an array of one number, so that a kernel can raise it."""


def make_energy(instance: ShopInstance, values: list[int], is_late: Floats) -> Energy:
    """Set the rates for a run on one level.

    Args:
        instance: The shop.
        values: A schedule's value, in steps, at each level up to and including the one to work on.
        is_late: By job, 1 if it is late in that schedule, and else 0.

    Returns:
        The rates, with the deadline penalty at its first value.
    """
    processing = instance.arrays.ticks.processing
    machines = len(processing)
    own = level_rates(instance, len(values) - 1)
    mean_processing = float(processing[processing > 0].mean())
    # What it costs at this level, on average, to delay one job by a tick.
    delay_rate = _mean_rate_of_ends(own, mean_processing) + (own.makespan + own.max_lateness) / machines
    delay_rate += TEMPERATURE.skip_share * _skip_rate(instance, own)
    move_cost = _move_cost(instance, own, is_late, delay_rate, mean_processing)
    rates = _weighted_levels(instance, values, own, move_cost)
    time_rate = _mean_rate_of_ends(rates, mean_processing) + rates.makespan + rates.max_lateness
    time_rate += _skip_rate(instance, rates)
    highest_rate = max(move_cost / mean_processing, time_rate, float(rates.setup.mean()))
    late_machine_rate = GUIDES.late_machine_share * own.makespan
    work_rate = GUIDES.work_share * delay_rate + late_machine_rate / machines
    return Energy(
        rates=rates,
        work_rate=work_rate,
        late_machine_rate=late_machine_rate,
        barely_late_rate=GUIDES.barely_late_share * float(own.late_job.max()) / mean_processing,
        any_late_rate=GUIDES.any_late_share * own.max_lateness,
        left_out_work_rate=GUIDES.left_out_work_share * work_rate,
        mean_processing=mean_processing,
        move_cost=move_cost,
        deadline_penalty=np.array([PENALTY.first_factor * highest_rate]),
    )


def _mean_rate_of_ends(rates: Rates, mean_processing: float) -> float:
    """Return what the average job pays for a tick of delay, if it is late or about to be."""
    return (
        float(rates.late.mean()) + float(rates.flow.mean()) + float(rates.late_job.mean()) / mean_processing
    )


def _skip_rate(instance: ShopInstance, rates: Rates) -> float:
    """Return the skip cost of a tick of work, over all the orders that may be left out."""
    data = instance.arrays
    return float(rates.skip[data.optional].sum() / max(1, data.shortest[data.optional].sum(dtype=float)))


def _move_cost(
    instance: ShopInstance, own: Rates, is_late: Floats, delay_rate: float, mean_processing: float
) -> float:
    """Estimate the cost of a small worsening move at the level with the rates `own`.

    Such a move delays one job by the length of another, adds a short setup, delays the jobs behind it by
    that setup and a little more, and may put a job on a machine that costs more to run.
    """
    ticks = instance.arrays.ticks
    # Moves favour short setups, so take the mean of about the shortest third.
    shortest_third = ticks.setup.shape[1] // 3 + 2
    setup = float(np.sort(ticks.setup[0], axis=1)[:, :shortest_third].mean())
    all_jobs_rate = float(own.late @ is_late) + float(own.flow.sum())
    followers_rate = TEMPERATURE.delayed_jobs_factor * all_jobs_rate / len(ticks.processing)
    estimate = (
        delay_rate * mean_processing
        + followers_rate * (setup + TEMPERATURE.typical_delay * mean_processing)
        + float(own.setup.mean()) * setup
        + float(own.running.std(axis=0, where=ticks.processing > 0).mean()) / 2
    )
    return max(estimate, TEMPERATURE.least_move_cost)


def _weighted_levels(instance: ShopInstance, values: list[int], own: Rates, move_cost: float) -> Rates:
    """Add to the rates `own` those of each earlier level, with a weight that outweighs the level after it."""
    rates = own
    weight = 1.0
    for level in range(len(values) - 2, -1, -1):
        weight *= values[level + 1] + GUIDES.level_margin * move_cost
        weight = min(weight, LARGEST_WEIGHTED_LEVEL / (1 + values[level]))
        pairs: Any = zip(rates, level_rates(instance, level))
        rates = Rates._make(later + weight * earlier for later, earlier in pairs)
    return rates


def publisher(run: Run, value: Floats, plan: Callable[[], Plan], offset: float = 0.0) -> Callable[[], None]:
    """Return the `publish` function for `drive`, which offers a kernel's best schedule when it has improved.

    `value[0] + offset` is the true cost of that schedule, and `plan()` builds it. Checking takes time, so on
    the first level, where the true cost is the objective, a schedule that is clearly worse than the run's is
    held back.
    """
    last_seen = np.inf

    def publish() -> None:
        nonlocal last_seen
        is_new = value[0] < last_seen
        last_seen = value[0]
        if not is_new:
            return
        is_comparable = run.best is not None and not run.ledger.caps
        objective = last_seen + offset
        if not (is_comparable and objective > run.best_steps() * (1 + 1e-12)):
            run.offer(plan())

    return publish


@inline
def true_cost(plant: Plant, rates: Rates, machine: int, setup: int, job: int, end: int) -> float:
    """Return what a job and its setup add to the true cost if it ends at `end`, apart from the makespan."""
    lateness = end - plant.due[job]
    cost = rates.flow[job] * end + rates.setup[machine] * setup + rates.running[machine, job]
    return cost + (rates.late[job] * lateness + rates.late_job[job] if lateness > 0 else 0.0)


@inline
def rate_of_delay(plant: Plant, energy: Energy, job: int, end: int) -> float:
    """Return about what a tick of a job's end costs. The cost of being late is spread over its lateness."""
    rate = energy.rates.flow[job]
    if end > plant.due[job]:
        rate += energy.rates.late[job] + energy.any_late_rate
        rate += energy.rates.late_job[job] / max(energy.mean_processing, end - plant.due[job])
    if end > plant.deadline[job]:
        rate += energy.deadline_penalty[0]
    return rate


@inline
def peak_costs(energy: Energy, machine_ends: Ints, max_lateness: int) -> tuple[float, float]:
    """Return the guided and the true cost of the makespan and the largest lateness.

    The guided cost also charges each machine that ends near the makespan.
    """
    makespan = 0
    nearness = 0.0
    if energy.rates.makespan:
        for end in machine_ends:
            makespan = max(makespan, end)
        for end in machine_ends:
            nearness += max(0.0, end - makespan + energy.mean_processing) / len(machine_ends)
    value = energy.rates.makespan * makespan + energy.rates.max_lateness * max_lateness
    return value + energy.late_machine_rate * (makespan + nearness), value


@inline
def guided_cost(plant: Plant, energy: Energy, machine: int, setup: int, job: int, end: int) -> float:
    """Return the job's `true_cost` with the charge on work, the discount and the deadline penalty."""
    cost = true_cost(plant, energy.rates, machine, setup, job, end)
    cost += energy.work_rate * (setup + plant.processing[machine, job])
    if energy.barely_late_rate and end > plant.due[job] and energy.rates.late_job[job]:
        cost -= energy.barely_late_rate * max(0.0, energy.mean_processing - (end - plant.due[job]))
    if end > plant.deadline[job]:
        cost += energy.deadline_penalty[0] * (end - plant.deadline[job])
    return cost
