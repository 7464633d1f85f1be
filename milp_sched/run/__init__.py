"""One solve in progress: its clock, its best schedule and bound, and its threads, kernels and processes."""

from milp_sched.run.context import Run, Slice, constructed, slices
from milp_sched.run.ledger import Incumbent, Ledger

__all__ = ["Incumbent", "Ledger", "Run", "Slice", "constructed", "slices"]
