"""Hold the claims of every exact method, model and bound against independent truth.

    python benchmarks/audit_proofs.py --out FOLDER

The instances and the judge are in tests/audit. Each failure is saved in FOLDER with its command, and
the exit status is then 1. To audit another version of the package, put its folder on PYTHONPATH.
"""

from __future__ import annotations

import argparse
import json
import shlex
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import milp_sched as ms

# The checkout is on the path only for these imports, so that it does not choose the package that is audited.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.audit.judge import Answer, best_answer
from tests.audit.trials import PROBLEMS, SECONDS, run_trial

del sys.path[0]

COLUMNS = ("runs", "proven", "refused", "solver failed", "failures", "seconds")


class Finding(NamedTuple):
    """One call. `row` is its problem, method and solver."""

    row: tuple[str, str, str]
    counts: tuple[float, ...]
    kinds: list[str]
    report: str


def audit(options: argparse.Namespace, trial: tuple[str, int]) -> list[Finding]:
    problem, seed = trial
    case, answers = run_trial(problem, seed, options.size, options.patience)
    findings = []
    for turn, answer in enumerate(answers):
        call, report = answer.call, ""
        if answer.failures or answer.solver_failed:
            folder = options.out if answer.failures else options.out / "solver-failed"
            report = save(folder / f"{problem}-{case.size}-{seed}-{turn}.json", answer, best_answer(answers))
        row = (problem, f"{call.command} {call.method}", call.solver or "")
        counts = (
            1,
            answer.proven,
            answer.refused,
            answer.solver_failed,
            bool(answer.failures),
            answer.seconds,
        )
        findings.append(Finding(row, counts, list(answer.failures), report))
    return findings


def save(path: Path, answer: Answer, best: Answer | None) -> str:
    """Write the instance, what went wrong, and the trial's best schedule if it is for the same form."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(answer.data), encoding="utf-8")
    lines = [answer.call.command_line(shlex.quote(str(path)))]
    lines += [f"  {kind}: {evidence}" for kind, evidence in answer.failures.items()]
    if answer.result is not None:
        lines += [f"  note: {note}" for note in answer.result.notes]
        if proof := getattr(answer.result, "stats", {}).get("proof"):
            lines.append(f"  proof: {proof}")
    if best is not None and best.data is answer.data:
        ms.write(path.with_suffix(".best.json"), best.data, best.result)
    report = "\n".join(lines)
    path.with_suffix(".txt").write_text(report + "\n", encoding="utf-8")
    return report


def all_findings(options: argparse.Namespace) -> Iterator[list[Finding]]:
    problems = options.problem or PROBLEMS
    turns = (divmod(turn, len(problems)) for turn in range(options.instances))
    trials = [(problems[which], options.first_seed + seed) for seed, which in turns]
    if options.processes == 1:
        yield from map(partial(audit, options), trials)
    else:
        with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
            yield from pool.map(partial(audit, options), trials)


def print_tables(findings: list[Finding]) -> None:
    rows = defaultdict(list)
    for finding in sorted(findings):
        rows[finding.row].append(finding.counts)
    rows["all", "", ""] = [finding.counts for finding in findings]
    print(f"\n| problem | method | solver | {' | '.join(COLUMNS)} |\n|---|---|---|{'--:|' * len(COLUMNS)}")
    for row, counts in rows.items():
        print(f"| {' | '.join([*row, *(f'{sum(column):.0f}' for column in zip(*counts))])} |")
    if kinds := Counter((*finding.row, kind) for finding in findings for kind in finding.kinds):
        print("\n| problem | method | solver | failure | runs |\n|---|---|---|---|--:|")
        for row, count in sorted(kinds.items()):
            print(f"| {' | '.join(row)} | {count} |")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("runs/audit"), help="the folder for failures")
    parser.add_argument("--instances", type=int, default=5000, help="how many, over all problems (5000)")
    parser.add_argument("--first-seed", type=int, default=0, help="each problem's seeds count up from it (0)")
    parser.add_argument("--problem", action="append", choices=PROBLEMS, help="may be repeated (all)")
    parser.add_argument("--size", choices=list(SECONDS), help="only such instances (all, in turn)")
    parser.add_argument("--patience", type=float, default=1, help="a factor on the time limits (1)")
    parser.add_argument("--processes", type=int, default=2, help="each uses one thread (2)")
    options = parser.parse_args()
    if min(options.instances, options.processes, options.patience) <= 0:
        parser.error("--instances, --processes and --patience must be positive")
    return options


def main() -> int:
    options, started = parse_options(), time.monotonic()
    print(f"Auditing {Path(ms.__file__).parent}", file=sys.stderr)
    findings: list[Finding] = []
    for done, found in enumerate(all_findings(options), 1):
        findings += found
        for finding in found:
            if finding.kinds:
                print(finding.report, file=sys.stderr)
        if done % 250 == 0:
            print(f"{done} instances in {time.monotonic() - started:.0f} s", file=sys.stderr)
    print_tables(findings)
    failures = sum(bool(finding.kinds) for finding in findings)
    print(f"\n{options.instances} instances, {failures} failures, {time.monotonic() - started:.0f} s")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
