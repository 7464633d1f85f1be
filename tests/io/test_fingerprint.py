"""Fingerprints that the first release wrote still match, also once a record has a new optional key."""

from pathlib import Path

import pytest
from pydantic import create_model

import milp_sched as ms
from milp_sched.problems.fingerprint import fingerprint

PINNED = {
    "makespan": "31242d4c4063b6bd893c643f109dac33",
    "cost": "6edc2150058bf6b4cf434db1b72d2aad",
    "burn-in": "5a429f282adb96af74b937ab6a062b50",
    "batch": "0ba2098de42bee7e7121cd800c96af86",
}


def frozen(problem):
    return ms.read(Path(__file__).parent / "format-1" / f"{problem}.json")


@pytest.mark.parametrize("problem", PINNED)
def test_a_released_fingerprint_still_matches(problem):
    assert fingerprint(frozen(problem)) == PINNED[problem]


@pytest.mark.parametrize("problem", PINNED)
def test_a_new_optional_key_counts_only_when_it_is_used(problem):
    def extended(record, **fields):
        return create_model(type(record).__name__, __base__=type(record), **fields)

    instance = frozen(problem)
    job = extended(instance.jobs[0], colour=(int, 0))
    later = extended(instance, jobs=(tuple[job, ...], ...), site=(str | None, None))
    data = instance.to_dict()
    assert fingerprint(later(**data)) == fingerprint(later(**data, site=None)) == PINNED[problem]
    assert fingerprint(later(**data, site="north")) != PINNED[problem]
    data["jobs"][0]["colour"] = 1
    assert fingerprint(later(**data)) != PINNED[problem]
