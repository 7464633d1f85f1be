"""A worker process: tasks come in on standard input, and outcomes go out on standard output."""

from __future__ import annotations

import ctypes
import json
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable

from milp_sched.bench.foreign import InvalidSchedule, hold_to_rules, is_foreign, run_function
from milp_sched.bench.machine import PeakMemory, environment
from milp_sched.bench.task import Outcome, Task
from milp_sched.bench.warmup import falls_quiet, warm_up
from milp_sched.engine.solve import Options, run_method
from milp_sched.errors import InputError
from milp_sched.run import clock
from milp_sched.run.child import join_parent

PULSE_SECONDS = 0.25
_SET_PARENT_DEATH_SIGNAL = 1
_SUMMARY = ("status", "objective", "bound", "gap", "seconds", "history")


def serve() -> None:
    """Work until the parent is gone, however it went."""
    if sys.platform == "linux":  # this holds even if native code never lets another thread run
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))
    (tasks, send), memory = join_parent(), PeakMemory()
    threading.Thread(target=_pulse, args=(send, memory), daemon=True).start()
    while True:
        task = tasks.get()
        warm_up(task)
        memory.reset()
        send("started", environment())
        outcome = {**_perform(task), "peak_mb": memory.megabytes()}
        fit = outcome["status"] != "crashed" and falls_quiet(within=1)
        send("finished" if fit else "spent", outcome)


def _pulse(send: Callable[[str, object], None], memory: PeakMemory) -> None:
    """Tell the watchdog of time spent compiling, during which the run's clock stands still."""
    told = 0.0
    while True:
        time.sleep(PULSE_SECONDS)
        memory.sample_children()
        paused = time.monotonic() - clock.now()
        if paused - told > PULSE_SECONDS / 2:
            send("compiled", paused - told)
            told = paused


def _perform(task: Task) -> Outcome:
    variant = task.variant
    result = None
    try:
        instance = pickle.loads(task.instance)
        options = Options(
            time_limit=task.seconds,
            solver=variant.solver,
            gap=variant.gap,
            seed=task.key[2],
            threads=variant.threads,
            iterations=variant.iterations,
            params=variant.params,
            fallback=False,
        )
        if is_foreign(variant.method):
            result = run_function(variant.method, instance, options, task.warm_start)
        else:
            result = run_method(instance, variant.method, options, task.warm_start)
        hold_to_rules(task.rules, instance, result)
        text = json.dumps(result.to_dict())
    except InvalidSchedule as error:
        # Rules only remove schedules, so the bound of one of our methods holds under them too.
        bound = result.bound if result and not is_foreign(variant.method) else None
        return {"status": "invalid", "error": str(error), "bound": bound}
    except InputError as error:
        return {"status": "refused", "error": str(error)}
    except Exception:
        return {"status": "crashed", "error": traceback.format_exc(limit=-4).strip()}
    if result.interrupted:
        return {"status": "crashed", "error": "its process was interrupted"}
    summary = {name: getattr(result, name) for name in _SUMMARY}
    summary["own_objective"] = result.details.get("own_objective")
    return {**summary, "contradiction": result.stats.get("contradiction"), "result": text}
