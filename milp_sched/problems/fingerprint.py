"""A digest of an instance's data, which ties a stored proof to the instance that it was made for."""

from __future__ import annotations

import hashlib
from functools import cache
from typing import Any

import numpy as np

from milp_sched.problems.schema import Instance, Record

FIRST_KEYS = {
    "MakespanInstance": "format problem name jobs machines families setup first_setup",
    "SetupJob": "name processing release family",
    "CostInstance": "format problem name jobs machines",
    "CostJob": "name processing release due handling_cost waiting_cost late_cost",
    "BurnInInstance": (
        "format problem name jobs machines families setup first_setup days capacity total_capacity ratio"
        " alpha beta unscheduled_penalty"
    ),
    "BurnInJob": "name processing release family quantity levels release_day required",
    "BatchInstance": (
        "format problem name jobs periods families setup setup_cost conflicts forbidden_starts "
        "forbidden_sequences start_in_first_period same_start"
    ),
    "BatchJob": "name weight family modes",
    "Mode": "share duration profit",
    "ForbiddenStart": "job period",
    "ForbiddenSequence": "job after period",
}
"""By record type, the keys of the first release in their order. Saved fingerprints rest on this table."""
_PLAIN_TYPES = frozenset({int, float, str, bool, type(None)})
"""Nearly every value has one of these types, so they are told apart first."""


def fingerprint(instance: Instance) -> str:
    """Return a digest of the data, apart from its name, its clock, its jobs' `info` and its file's format.

    A key outside `FIRST_KEYS` counts only where it differs from its default, so that a new optional key
    leaves every fingerprint as it is.
    """
    data = {
        key: value for key, value in _canonical(instance).items() if key not in ("name", "unit", "origin")
    }
    return hashlib.sha256(repr(data).encode()).hexdigest()[:32]


def _canonical(value: Any) -> Any:
    """Return `value` as plain data whose `repr` is the same for the same data."""
    if type(value) in _PLAIN_TYPES:
        return value
    if isinstance(value, list | tuple):
        return [item if type(item) in _PLAIN_TYPES else _canonical(item) for item in value]
    if isinstance(value, dict):
        return {key: _canonical(value[key]) for key in sorted(value)}
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()
    if not isinstance(value, Record):
        return value
    first_keys, later_defaults = _layout(type(value))
    data = {key: _canonical(getattr(value, key)) for key in first_keys}
    for key, default in later_defaults.items():
        if (item := _canonical(getattr(value, key))) != default:
            data[key] = item
    return data


@cache
def _layout(record_type: type[Record]) -> tuple[list[str], dict[str, Any]]:
    """Return a record type's keys of the first release, and the default of each later key."""
    fields = record_type.model_fields
    first_keys = FIRST_KEYS.get(record_type.__name__, "").split()
    later_keys = sorted(fields.keys() - first_keys - {"info"})
    defaults = {key: _canonical(fields[key].get_default(call_default_factory=True)) for key in later_keys}
    return first_keys, defaults
