"""Joins several campaigns into one, without mixing runs that differ."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from milp_sched.bench.store import Campaign, load
from milp_sched.errors import InputError


def pool(folders: Sequence[Path]) -> Campaign:
    """A label gets `@folder` if two campaigns use it for different settings or for the same run."""
    campaigns = {folder: load(folder) for folder in {folder.resolve(): folder for folder in folders}.values()}
    ambiguous = _ambiguous_labels(campaigns)
    short = len({folder.resolve().name for folder in campaigns}) == len(campaigns)
    pooled = Campaign(rules=next(iter(campaigns.values())).rules)
    for folder, campaign in campaigns.items():
        if campaign.rules != pooled.rules:
            raise InputError("its runs were checked by other rules than an earlier campaign's", str(folder))
        for key, entry in campaign.instances.items():
            if pooled.instances.setdefault(key, entry).fingerprint != entry.fingerprint:
                raise InputError(
                    f"its instance {key!r} differs from that of an earlier campaign", str(folder)
                )
        for key, reference in campaign.references.items():
            if pooled.references.setdefault(key, reference).best_known != reference.best_known:
                raise InputError(f"its reference for {key!r} differs from an earlier campaign's", str(folder))
        suffix = f"@{folder.resolve().name if short else folder}"
        names = {}
        for problem, variants in campaign.variants.items():
            for label, variant in variants.items():
                names[problem, label] = label + suffix if (problem, label) in ambiguous else label
                pooled.variants.setdefault(problem, {})[names[problem, label]] = variant
        for record in campaign.records.values():
            renamed = replace(
                record, method=names[campaign.instances[record.instance].problem, record.method]
            )
            pooled.records[renamed.key] = renamed
    return pooled


def _ambiguous_labels(campaigns: Mapping[Path, Campaign]) -> set[tuple[str, str]]:
    ambiguous, seen_runs = set(), set()
    seen_variants: dict[tuple[str, str], object] = {}
    for campaign in campaigns.values():
        for key in campaign.records:
            problem, label = campaign.instances[key[0]].problem, key[1]
            variant = campaign.variants[problem][label]
            if seen_variants.setdefault((problem, label), variant) != variant or key in seen_runs:
                ambiguous.add((problem, label))
            seen_runs.add(key)
    return ambiguous


def partly_run(campaign: Campaign) -> set[str]:
    """The instances on which some method of their problem has run and another has not."""
    on_instance, on_problem = defaultdict(set), defaultdict(set)
    for key, label, _ in campaign.records:
        on_instance[key].add(label)
        on_problem[campaign.instances[key].problem].add(label)
    return {
        key for key, labels in on_instance.items() if labels != on_problem[campaign.instances[key].problem]
    }
