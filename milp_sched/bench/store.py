"""A campaign's folder. Every later release must be able to read format 1."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from milp_sched.bench.instances import MANIFEST, Entry
from milp_sched.bench.references import Reference
from milp_sched.bench.variants import Variant
from milp_sched.errors import InputError
from milp_sched.io.files import replacing

FORMAT = "milp-sched-campaign/1"
RUNS = "runs.jsonl"
LOCK = "campaign.lock"
FAILURES = ("crashed", "hung", "invalid")

RunKey = tuple[str, str, int]
Status = Literal["optimal", "feasible", "infeasible", "unknown", "refused", "crashed", "hung", "invalid"]


@dataclass(frozen=True, kw_only=True)
class Record:
    """One finished run: a line of `runs.jsonl`.

    Attributes:
        instance: The instance's key.
        method: The variant's label, such as "tran:solver=cpsat".
        seed: The seed of the random numbers.
        status: That of the result; "refused" where `solve` would refuse the run; or one of `FAILURES`.
        objective: That of the best schedule, if there is one.
        own_objective: The problem's own objective of that schedule, where `objective` is a changed model's.
        bound: The run's own proven bound, if it has one.
        gap: The gap between those two, where 0.01 is 1%.
        seconds: The wall-clock time, without compiling.
        peak_mb: The most resident memory of the worker and its solvers, on Linux.
        error: Why the run was refused or failed.
        contradiction: A proof that the run itself withdrew, because one of its schedules refuted it.
        result: The file with the whole result, within the campaign's folder.
        environment: The worker's versions and hardware.
        history: The seconds, the objective and the bound at each change.
    """

    instance: str
    method: str
    seed: int
    status: Status
    objective: float | None = None
    own_objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    peak_mb: float | None = None
    error: str | None = None
    contradiction: str | None = None
    result: str | None = None
    environment: dict[str, Any] = field(default_factory=dict)
    history: list[list[Any]] = field(default_factory=list)

    @property
    def key(self) -> RunKey:
        return self.instance, self.method, self.seed


@dataclass
class Campaign:
    """All that a campaign's folder holds, but for the schedules.

    Attributes:
        instances: The instances, by key.
        variants: The methods with their settings, by problem and label.
        references: The best known values, by the instance's key.
        records: The finished runs, by instance, label and seed.
        rules: The user's rules that every schedule is checked by, each as "package.module:function".
    """

    instances: dict[str, Entry] = field(default_factory=dict)
    variants: dict[str, dict[str, Variant]] = field(default_factory=dict)
    references: dict[str, Reference] = field(default_factory=dict)
    records: dict[RunKey, Record] = field(default_factory=dict)
    rules: list[str] = field(default_factory=list)


def load(folder: Path) -> Campaign:
    """The campaign as it stands, even while it runs. Of two lines for one run, the later counts."""
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"is not a campaign: it has no {MANIFEST}", str(folder))
    with _reading(str(path)):
        data = json.loads(path.read_bytes())
        if data["format"] != FORMAT:
            raise InputError(f"has the format {data['format']!r}, but this release reads {FORMAT}", str(path))
        campaign = Campaign(
            {key: Entry(**entry) for key, entry in data["instances"].items()},
            {
                problem: {label: Variant(**variant) for label, variant in variants.items()}
                for problem, variants in data["variants"].items()
            },
            {key: Reference(**reference) for key, reference in data["references"].items()},
            rules=list(data.get("rules", ())),
        )
    for number, line in enumerate(_whole_lines(folder / RUNS).splitlines(), 1):
        with _reading(f"{folder / RUNS}, line {number}"):
            record = Record(**json.loads(line))
            if record.method not in campaign.variants[campaign.instances[record.instance].problem]:
                raise KeyError(record.method)
            campaign.records[record.key] = record
    return campaign


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"is damaged or cannot be read ({type(error).__name__}: {error})", place) from None


def _whole_lines(path: Path) -> bytes:
    """A last line without its end was cut short by a kill, and does not count."""
    with _reading(str(path)):
        data = path.read_bytes() if path.exists() else b""
    return data[: data.rfind(b"\n") + 1]


@contextmanager
def locked(folder: Path) -> Iterator[Campaign]:
    """The folder's campaign, or a new one, for this process alone. The lock ends with the process."""
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(folder / LOCK, blocking=False))
            log = held.enter_context((folder / RUNS).open("ab"))
        except Timeout:
            raise InputError("another bench command is running in this folder", str(folder)) from None
        except OSError as error:
            raise InputError(f"cannot hold a campaign: {error.strerror}", str(folder)) from None
        size = len(_whole_lines(folder / RUNS))
        campaign = load(folder) if size or (folder / MANIFEST).exists() else Campaign()
        log.truncate(size)
        yield campaign


def save_manifest(folder: Path, campaign: Campaign) -> None:
    data = asdict(Campaign(campaign.instances, campaign.variants, campaign.references, rules=campaign.rules))
    del data["records"]
    with replacing(folder / MANIFEST) as draft:
        draft.write_text(json.dumps({"format": FORMAT, **data}, indent=1) + "\n", encoding="utf-8")


def save_run(folder: Path, key: RunKey, outcome: Mapping[str, Any]) -> Record:
    """Write the whole result, and only then the line that says that the run is finished."""
    instance, method, seed = key
    fields = dict(outcome)
    try:
        if result := fields.get("result"):
            fields["result"] = f"results/{_file_name(instance)}/{_file_name(method)}-{seed}.json"
            (folder / fields["result"]).parent.mkdir(parents=True, exist_ok=True)
            with replacing(folder / fields["result"]) as draft:
                draft.write_text(result, encoding="utf-8")
        record = Record(instance=instance, method=method, seed=seed, **fields)
        with (folder / RUNS).open("ab") as log:
            log.write(json.dumps(vars(record)).encode() + b"\n")
            log.flush()
            os.fsync(log.fileno())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", str(folder)) from None
    return record


def _file_name(text: str) -> str:
    safe = re.sub(r"[^\w-]", "_", text, flags=re.ASCII)[:100]
    return safe if safe == text else f"{safe}.{hashlib.sha256(os.fsencode(text)).hexdigest()[:8]}"
