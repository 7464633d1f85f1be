"""Named settings of a method or a generator, as given by `--param KEY=VALUE`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from milp_sched.errors import Fault, InputError, suggest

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
        """The value meant by `given`, which may be text; raises ValueError with the cause."""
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
    """A value for every known setting: the given one, checked, or the default."""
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
