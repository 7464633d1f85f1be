"""Lines over several days: minimise the latest finishes and the departure from a ratio of levels."""

from milp_sched.problems.base import Problem
from milp_sched.problems.burn_in.checker import BurnInRow, check
from milp_sched.problems.burn_in.construction import construct
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.burn_in.generator import GENERATORS
from milp_sched.problems.burn_in.plans import to_plan, to_rows
from milp_sched.problems.burn_in.reasons import explain

PROBLEM = Problem(
    name="burn-in",
    objective_name="objective",
    maximize=False,
    instance_type=BurnInInstance,
    row_type=BurnInRow,
    check=check,
    to_rows=to_rows,
    to_plan=to_plan,
    objective_step=lambda instance: instance.step,
    construct=construct,
    generators=GENERATORS,
    explain=explain,
)
