"""Reading and writing files."""

from milp_sched.io.reading import read_instance, read_schedule

__all__ = ["read_instance", "read_schedule"]
