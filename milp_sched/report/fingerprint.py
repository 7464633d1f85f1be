"""A digest of an instance's data, which ties a stored proof to the instance that it was made for."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np

from milp_sched.problems.schema import Instance, Record


def fingerprint(instance: Instance) -> str:
    """The same for the same data, whatever the instance's name and the format of its file."""
    data = {key: value for key, value in _canonical(instance).items() if key != "name"}
    return hashlib.sha256(repr(data).encode()).hexdigest()[:32]


def _canonical(value: Any) -> Any:
    if isinstance(value, Record):
        return {key: _canonical(getattr(value, key)) for key in type(value).model_fields}
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()
    return [_canonical(item) for item in value] if isinstance(value, list | tuple) else value
