"""Jobs that arrive over time at unrelated machines: minimise handling, waiting and lateness cost."""

from milp_sched.problems import sequences
from milp_sched.problems.base import Problem
from milp_sched.problems.cost.checker import check
from milp_sched.problems.cost.construction import construct
from milp_sched.problems.cost.data import CostInstance
from milp_sched.problems.cost.generator import GENERATORS
from milp_sched.problems.lanes import MachineRow

PROBLEM = Problem(
    name="cost",
    objective_name="cost",
    maximize=False,
    instance_type=CostInstance,
    row_type=MachineRow,
    check=check,
    to_rows=sequences.to_rows,
    to_plan=sequences.to_plan,
    objective_step=lambda instance: instance.step,
    construct=construct,
    generators=GENERATORS,
)
