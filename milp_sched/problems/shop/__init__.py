"""A plant's week: changeovers, due dates and shifts, and jobs that share tools or wait for one another."""

from milp_sched.problems.base import Problem
from milp_sched.problems.shop import plans
from milp_sched.problems.shop.checker import ShopRow, check
from milp_sched.problems.shop.construction import construct
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.generator import GENERATORS
from milp_sched.problems.shop.rates import level_step
from milp_sched.problems.shop.reasons import explain, with_any_sequence

PROBLEM = Problem(
    name="shop",
    objective_name="objective",
    maximize=False,
    instance_type=ShopInstance,
    row_type=ShopRow,
    check=check,
    to_rows=plans.to_rows,
    to_plan=plans.to_plan,
    objective_step=level_step,
    construct=construct,
    generators=GENERATORS,
    derived_keys=("setup_start", "start", "end"),
    explain=explain,
    with_any_sequence=with_any_sequence,
    on_grid_of=plans.on_grid_of,
)
