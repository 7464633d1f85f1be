"""Extends a campaign by what was asked for, and works out which runs are still to do."""

from __future__ import annotations

import pickle
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from milp_sched import api
from milp_sched.bench.foreign import load_function
from milp_sched.bench.instances import Entry, file_digest, survey
from milp_sched.bench.limits import seconds_for
from milp_sched.bench.references import Reference
from milp_sched.bench.store import Campaign, RunKey
from milp_sched.bench.task import Task
from milp_sched.bench.variants import Design, Variant, expand
from milp_sched.errors import Fault, InputError
from milp_sched.io.text import notice


class Plan(NamedTuple):
    """The runs that one `bench` command asks for, whether they are done or not.

    Attributes:
        runs: Each run's instance, label and seed. They go instance by instance, so that a campaign that is
            stopped early can still be compared.
        paths: The file of each instance, by its key.
    """

    runs: list[RunKey]
    paths: dict[str, Path]


def extend(
    campaign: Campaign,
    files: Sequence[Path],
    design: Design,
    seeds: Sequence[int],
    references: Mapping[str, Reference],
    reading: Mapping[str, Any],
) -> Plan:
    """Add instances, variants and references. What finished runs depend on may not change."""
    _forget_unused(campaign)
    found = survey(files, campaign.instances, reading)
    variants = expand(design, list(dict.fromkeys(entry.problem for _, entry in found.values())))
    for problem, labelled in variants.items():
        old = campaign.variants.setdefault(problem, {})
        for label in labelled.keys() & old.keys():
            _refuse_change(label, old[label], labelled[label])
        old.update(labelled)
        if not labelled:
            notice(f"the {problem} instances are left out, as that problem has none of the methods.")
    campaign.instances.update({key: entry for key, (_, entry) in found.items()})
    campaign.references.update({key: references[key] for key in campaign.instances if key in references})
    if references and (missing := [key for key in found if key not in campaign.references]):
        notice(f"{len(missing)} of {len(found)} instances have no reference, such as {missing[0]}.")
    runs = [
        (key, label, seed)
        for key, (_, entry) in found.items()
        for seed in seeds
        for label in variants[entry.problem]
    ]
    return Plan(runs, {key: path for key, (path, _) in found.items()})


def set_rules(campaign: Campaign, rules: Sequence[str]) -> None:
    """Give a campaign the user's rules. Once a run has finished, they may not change."""
    for rule in rules:
        load_function(rule, "rule")
    given = sorted(set(rules))
    if campaign.records and given != campaign.rules:
        before = " ".join(f"--rule {rule}" for rule in campaign.rules) or "no --rule"
        raise InputError(f"the campaign ran with {before}; give the same, or use another --out")
    campaign.rules = given


def _forget_unused(campaign: Campaign) -> None:
    """A variant with no finished run binds nobody."""
    used = {(campaign.instances[key].problem, label) for key, label, _ in campaign.records}
    for problem, labelled in campaign.variants.items():
        campaign.variants[problem] = {
            label: labelled[label] for label in labelled if (problem, label) in used
        }


def _refuse_change(label: str, old: Variant, new: Variant) -> None:
    changes = [
        f"{name.replace('_', ' ')} {value}, not {vars(new)[name]}"
        for name, value in vars(old).items()
        if value != vars(new)[name]
    ]
    if changes:
        advice = f"use another --out, or name the new settings in the method, as in {new.method}:KEY=VALUE"
        raise InputError(Fault(f"the campaign ran {label!r} with {'; '.join(changes)}; {advice}"))


def make_tasks(
    campaign: Campaign,
    runs: Sequence[RunKey],
    paths: Mapping[str, Path],
    grace: float,
    reading: Mapping[str, Any],
) -> Iterator[Task]:
    """Each instance is read when its turn comes."""
    for key, group in groupby(runs, key=lambda run: run[0]):
        entry: Entry = campaign.instances[key]
        instance = api.read(paths[key], **reading)
        if file_digest(paths[key], reading) != entry.digest:
            raise InputError("has changed since the campaign began", str(paths[key]))
        data = pickle.dumps(instance, protocol=5)  # this protocol keeps arrays read-only
        for run in group:
            variant = campaign.variants[entry.problem][run[1]]
            start = api.resolve_warm_start(instance, variant.warm_start)
            seconds = seconds_for(variant.time_limit, entry.jobs, entry.machines)
            yield Task(run, entry.problem, data, variant, start, seconds, grace, tuple(campaign.rules))
