"""What the page holds while it is served: the files that were opened, and the plans that were made.

All of it is on the server, so a browser may reload or close at any time.
"""

from __future__ import annotations

import logging
import os
import re
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import milp_sched as ms
from milp_sched.api.inputs import Source
from milp_sched.api.replanning import source_for
from milp_sched.api.reporting import load_findings
from milp_sched.errors import InputError
from milp_sched.report.page import Parts, render_parts
from milp_sched.run import clock
from milp_sched.web.examples import Example

SECONDS_TO_REFUSE = 3.0
"""How long a form waits for its run to begin. Bad input that shows by then is answered in the form itself."""
SECONDS_TO_STOP = 2.0
FIELDS = {"--now": "Now", "--down": "Downtime", "--extra": "The extra shift", "--start": "The start"}
"""What the page calls the options with which a message may begin."""
_OPTION = re.compile(f"^({'|'.join(FIELDS)})(?=: )")


class Step(NamedTuple):
    """Something that the planner has said about a file."""

    said: str
    keywords: dict[str, Any]
    """All the keywords for reading, up to and with this step."""


@dataclass(kw_only=True)
class Export:
    """A file that was opened, and how it is understood."""

    path: Path
    before: Plan | Path | None = None
    """If it has only the work that remains, the plan that it goes on from, or that plan's file."""
    example: Example | None = None
    number: int = 0
    steps: list[Step] = field(default_factory=list)
    seen: ms.Inspection = field(init=False)
    """What `inspect` says after those steps."""

    @property
    def keywords(self) -> dict[str, Any]:
        return self.steps[-1].keywords if self.steps else {}

    @property
    def old_plan(self) -> ms.Result | Path | None:
        return self.before.result if isinstance(self.before, Plan) else self.before

    def source(self, keywords: dict[str, Any]) -> Source:
        source = Source(self.path, keywords)
        return source if self.old_plan is None else source_for(source, self.old_plan, fresh=True)

    def read(self, steps: list[Step]) -> None:
        """Read the file after these steps. If that raises an `InputError`, all stays as it was."""
        self.seen = ms.inspect(self.source(steps[-1].keywords if steps else {}))
        self.steps = steps


@dataclass(kw_only=True)
class Plan:
    """One run of `solve` or `replan`, from its start on."""

    title: str
    export: Export
    source: Source
    """The export as it was read for this plan. Later answers do not change it."""
    seen: ms.Inspection
    instance: ms.Instance
    """Once the run is done, with its news."""
    time_limit: float
    before: Plan | None = None
    number: int = 0
    progress: ms.Progress = field(
        default_factory=lambda: ms.Progress(seconds=0, objective=None, bound=None, gap=None)
    )
    started: float = field(default_factory=clock.now)
    stop: threading.Event = field(default_factory=threading.Event)
    begun: threading.Event = field(default_factory=threading.Event)
    done: threading.Event = field(default_factory=threading.Event)
    result: ms.Result | None = None
    parts: Parts | None = None
    failure: str = ""

    @property
    def has_schedule(self) -> bool:
        return self.result is not None and self.result.objective is not None

    def listen(self, progress: ms.Progress) -> None:
        self.progress = progress
        self.begun.set()


class Desk:
    """The exports and the plans, each numbered from 1. One plan is made at a time, with all cores."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.exports: dict[int, Export] = {}
        self.plans: dict[int, Plan] = {}
        self.drawing = threading.Lock()
        """Matplotlib's settings belong to the whole process, so only one thread may draw at a time."""
        self._numbering = threading.Lock()

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))

    def add(self, export: Export) -> None:
        with self._numbering:
            export.number = len(self.exports) + 1
            self.exports = self.exports | {export.number: export}

    def start(self, plan: Plan, make: Callable[..., ms.Result | ms.RushResult]) -> None:
        """Call `make`, which is `solve` or `replan` with its input, on a thread of its own.

        Raises:
            InputError: Another plan is being made, or this one failed at once.
        """
        with self._numbering:
            for other in self.plans.values():
                if not other.done.is_set():
                    raise InputError(f"Plan {other.number} is still being made. Wait for it, or stop it.")
            plan.number = max(self.plans, default=0) + 1
            self.plans = self.plans | {plan.number: plan}  # a copy, since other threads may be listing them
        threading.Thread(target=self._make, args=(plan, make), daemon=True).start()
        plan.begun.wait(SECONDS_TO_REFUSE)
        if plan.failure and plan.result is None:
            with self._numbering:
                self.plans = {number: other for number, other in self.plans.items() if other is not plan}
            raise InputError(plan.failure)

    def _make(self, plan: Plan, make: Callable[..., ms.Result | ms.RushResult]) -> None:
        try:
            made = make(time_limit=plan.time_limit, progress=plan.listen, stop=plan.stop)
            if isinstance(made, ms.RushResult):
                plan.instance = made.instance
                made = made.result
            plan.result = made
            with self.drawing:
                plan.parts = render_parts(load_findings(plan.instance, made))
        except Exception as error:
            plan.failure = self.in_words(error)
        finally:
            plan.done.set()
            plan.begun.set()

    def in_words(self, error: Exception) -> str:
        """Return an error's message for the page. One that is no fault of the input is also logged."""
        if not isinstance(error, InputError):
            logging.getLogger("milp_sched").error("The page met an error.", exc_info=error)
            return f"Something went wrong inside milp-sched ({error!r}). Your earlier plans are unharmed."
        return _OPTION.sub(lambda found: FIELDS[found[1]], self.without_folders(str(error)))

    def without_folders(self, text: str) -> str:
        """Return a message with each uploaded file called by its name alone."""
        separator = re.escape(os.sep)
        return re.sub(rf"{re.escape(str(self.folder))}{separator}\w+{separator}", "", text)

    def close(self) -> None:
        """Stop the run, if there is one."""
        for plan in self.plans.values():
            plan.stop.set()
            plan.done.wait(SECONDS_TO_STOP)
