"""One solve in progress: its clock, its best schedule and bound, and the threads that work on it."""

from milp_sched.run.context import Run, Slice, constructed, slices
from milp_sched.run.ledger import Incumbent, Ledger

__all__ = ["Incumbent", "Ledger", "Run", "Slice", "constructed", "slices"]
