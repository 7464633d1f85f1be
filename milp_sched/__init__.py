"""Machine scheduling with MILP models, exact solvers and compiled heuristics.

The names in `__all__` are the public API. Everything in the submodules is internal.
"""

from milp_sched.api import bound, check, generate, read, solve, write
from milp_sched.api.modelling import build_model, export_model, solve_model
from milp_sched.api.reporting import plot, write_report
from milp_sched.api.rushing import RushResult, rush
from milp_sched.api.sequencing import MachineOrder, sequence_jobs
from milp_sched.errors import InputError, ModelTooLargeError
from milp_sched.result import BoundResult, CheckResult, Progress, Result

__all__ = [
    "BoundResult",
    "CheckResult",
    "InputError",
    "MachineOrder",
    "ModelTooLargeError",
    "Progress",
    "Result",
    "RushResult",
    "bound",
    "build_model",
    "check",
    "export_model",
    "generate",
    "plot",
    "read",
    "rush",
    "sequence_jobs",
    "solve",
    "solve_model",
    "write",
    "write_report",
]
