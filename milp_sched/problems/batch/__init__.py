"""Choose and time jobs on one shared facility, with durations and profits that depend on the start."""

from milp_sched.problems.base import Problem
from milp_sched.problems.batch import plans
from milp_sched.problems.batch.checker import check
from milp_sched.problems.batch.construction import construct
from milp_sched.problems.batch.data import BatchInstance, BatchRow
from milp_sched.problems.batch.generator import GENERATORS

PROBLEM = Problem(
    name="batch",
    objective_name="profit",
    maximize=True,
    instance_type=BatchInstance,
    row_type=BatchRow,
    check=check,
    to_rows=plans.to_rows,
    to_plan=plans.to_plan,
    objective_step=lambda instance: instance.step,
    construct=construct,
    generators=GENERATORS,
    derived_keys=("end",),
)
