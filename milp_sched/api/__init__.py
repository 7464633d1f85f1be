"""The public functions. Heavy libraries load on first use, so importing the package is quick."""

from milp_sched.api.inputs import generate, read, resolve_warm_start
from milp_sched.api.solving import bound, check, solve
from milp_sched.api.writing import write

__all__ = ["bound", "check", "generate", "read", "resolve_warm_start", "solve", "write"]
