"""Reading and writing files."""

from milp_sched.io.reading import read_instance, read_jobs, read_result, read_schedule
from milp_sched.io.writing import INSTANCE_FORMATS, RESULT_FORMATS, check_output

__all__ = [
    "INSTANCE_FORMATS",
    "RESULT_FORMATS",
    "check_output",
    "read_instance",
    "read_jobs",
    "read_result",
    "read_schedule",
]
