"""Machine scheduling with MILP models, exact solvers and compiled heuristics.

The names in `__all__` are the public API. Everything in the submodules is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from milp_sched.api import bound, check, generate, read, solve, write
from milp_sched.api.changes import RushResult
from milp_sched.api.fronts import Front, FrontPoint, front
from milp_sched.api.inspecting import Inspection, inspect
from milp_sched.api.modelling import build_model, export_model, read_solution, solve_model
from milp_sched.api.orders import make_shop, operation, order
from milp_sched.api.replanning import diff, replan
from milp_sched.api.reporting import plot, write_report
from milp_sched.api.rushing import rush
from milp_sched.api.sequencing import MachineOrder, sequence_jobs
from milp_sched.errors import Answer, InputError, ModelTooLargeError, Question
from milp_sched.plans.diff import PlanDiff
from milp_sched.result import BoundResult, CheckResult, Progress, Result

if TYPE_CHECKING:
    from milp_sched.problems.batch.data import BatchInstance
    from milp_sched.problems.burn_in.data import BurnInInstance
    from milp_sched.problems.cost.data import CostInstance
    from milp_sched.problems.makespan.data import MakespanInstance
    from milp_sched.problems.schema import Instance
    from milp_sched.problems.shop.data import ShopInstance
else:
    _HOMES = {
        "Instance": "schema",
        "BatchInstance": "batch.data",
        "BurnInInstance": "burn_in.data",
        "CostInstance": "cost.data",
        "MakespanInstance": "makespan.data",
        "ShopInstance": "shop.data",
    }

    def __getattr__(name: str) -> type:
        """The instance classes need NumPy and pydantic, so they load on first use."""
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"milp_sched.problems.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Answer",
    "BatchInstance",
    "BoundResult",
    "BurnInInstance",
    "CheckResult",
    "CostInstance",
    "Front",
    "FrontPoint",
    "InputError",
    "Inspection",
    "Instance",
    "MachineOrder",
    "MakespanInstance",
    "ModelTooLargeError",
    "PlanDiff",
    "Progress",
    "Question",
    "Result",
    "RushResult",
    "ShopInstance",
    "bound",
    "build_model",
    "check",
    "diff",
    "export_model",
    "front",
    "generate",
    "inspect",
    "make_shop",
    "operation",
    "order",
    "plot",
    "read",
    "read_solution",
    "replan",
    "rush",
    "sequence_jobs",
    "solve",
    "solve_model",
    "write",
    "write_report",
]
