"""Reading and writing files."""

from milp_sched.io.overwriting import check_instance_may_replace, check_plan_may_replace
from milp_sched.io.reading import read_instance, read_jobs, read_result, read_schedule
from milp_sched.io.writing import INSTANCE_FORMATS, RESULT_FORMATS, check_output

__all__ = [
    "INSTANCE_FORMATS",
    "RESULT_FORMATS",
    "check_instance_may_replace",
    "check_output",
    "check_plan_may_replace",
    "read_instance",
    "read_jobs",
    "read_result",
    "read_schedule",
]
