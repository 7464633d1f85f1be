"""Unrelated machines with sequence-dependent setups: minimise the last end."""

from milp_sched.problems import sequences
from milp_sched.problems.base import Problem
from milp_sched.problems.lanes import MachineRow
from milp_sched.problems.makespan.checker import check
from milp_sched.problems.makespan.construction import construct
from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.makespan.generator import GENERATORS

PROBLEM = Problem(
    name="makespan",
    objective_name="makespan",
    maximize=False,
    instance_type=MakespanInstance,
    row_type=MachineRow,
    check=check,
    to_rows=sequences.to_rows,
    to_plan=sequences.to_plan,
    objective_step=lambda instance: instance.tick,
    construct=construct,
    generators=GENERATORS,
)
