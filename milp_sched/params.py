"""Named settings of a method or a generator, as given by `--param KEY=VALUE`.

A method's table lists each setting as a `Param`, and `resolve_params` checks the user's values against them.
A search keeps its settings in a frozen dataclass. There `tunable` marks the fields that users may set,
`tunable_params` lists those for the table, and `read_params` fills the dataclass from a run's values.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from milp_sched.errors import Fault, InputError, suggest

T = TypeVar("T")

_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


@dataclass(frozen=True)
class Param:
    """A setting, whose type is that of its default. `low` and `high` are inclusive."""

    default: bool | int | float | str
    help: str
    choices: tuple[Any, ...] = ()
    low: float = 0
    high: float = 1e9

    def parse(self, given: object) -> Any:
        """Return the value meant by `given`, which may be text, or raise a `ValueError` with the cause."""
        text = str(given).strip().lower()
        if isinstance(self.default, bool):
            if text not in _TRUTH:
                raise ValueError(f"must be true or false, not {given!r}")
            return _TRUTH[text]
        value = text if isinstance(self.default, str) else self._number(text)
        if self.choices and value not in self.choices:
            raise ValueError(f"{given!r} is not one of {', '.join(map(str, self.choices))}")
        return value

    def _number(self, text: str) -> float:
        whole = isinstance(self.default, int)
        try:
            value = int(text) if whole else float(text)
        except ValueError:
            value = math.nan
        if not self.low <= value <= self.high:
            kind = "a whole number" if whole else "a number"
            raise ValueError(f"must be {kind} from {self.low:g} to {self.high:g}, not {text!r}")
        return value


def resolve_params(known: Mapping[str, Param], given: Mapping[str, object], owner: str) -> dict[str, Any]:
    """Return a value for every known setting: the given one, checked, or else the default.

    Args:
        known: The settings that exist, by name.
        given: The user's values, which may be text.
        owner: What the settings belong to, for the error.

    Raises:
        InputError: With a fault for each unknown name and each value that is not allowed.
    """
    values: dict[str, Any] = {key: param.default for key, param in known.items()}
    faults = []
    for key, value in given.items():
        if key not in known:
            faults.append(Fault(f"{owner} has no parameter {key!r}; {suggest(key, known)}"))
            continue
        try:
            values[key] = known[key].parse(value)
        except ValueError as error:
            faults.append(Fault(str(error), place=f"parameter {key}"))
    if faults:
        raise InputError(faults)
    return values


def tunable(default: T, help: str, low: float = 0, high: float = 1e9) -> T:
    """Declare a field of a frozen dataclass that users may set with `--param`.

    Args:
        default: The field's default, whose type is the parameter's type.
        help: What the field does, as `milp-sched methods` shows it.
        low: The least value allowed.
        high: The greatest value allowed.
    """
    param = Param(default, help, low=low, high=high)  # type: ignore[arg-type]
    return field(default=default, metadata={"param": param})


def tunable_params(params_class: Any) -> dict[str, Param]:
    """Return the `tunable` fields of a dataclass by name, as a method's table lists them."""
    return {entry.name: entry.metadata["param"] for entry in fields(params_class) if entry.metadata}


def read_params(params_class: type[T], values: Mapping[str, Any]) -> T:
    """Return the dataclass with its `tunable` fields taken from `values`, where they are given there."""
    given = {name: values[name] for name in tunable_params(params_class) if name in values}
    return params_class(**given)
