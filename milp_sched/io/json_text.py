"""JSON as text."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from milp_sched.errors import Fault, InputError
from milp_sched.io.limits import MOST_NESTING

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?')
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def looks_like_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{|\[\s*([\[\]{"\d]|$))', text))


def parse_json(text: str) -> Any:
    _check_nesting(text)
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends too early" if cut else f"not valid JSON: {error.msg.removesuffix(' at')}"
        raise InputError(Fault(cause, place=f"line {error.lineno}, column {error.colno}")) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with thousands of digits") from None


def _check_nesting(text: str) -> None:
    steps = np.frombuffer(_STRING.sub(b"", text.encode()).translate(_STEPS, _ALL_BUT_BRACKETS), np.int8)
    # The depth moves by one at a time, so it passes the limit before a byte can overflow.
    if steps.cumsum(dtype=np.int8).max(initial=0) > MOST_NESTING:
        raise InputError(f"is nested deeper than the limit of {MOST_NESTING} levels")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        where = f"the object named {data['name']!r}" if "name" in data else "one object"
        raise InputError(f"the key {key!r} stands twice in {where}; keep one")
    return data


def format_json(value: Any, indent: str = "") -> str:
    """JSON for people to edit: a line for each job, and for each row of a table."""
    inner = indent + "  "
    if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple | dict):
        return "[\n" + ",\n".join(inner + format_json(item, inner) for item in value) + f"\n{indent}]"
    if isinstance(value, dict) and (not indent or _holds_records(value)):
        lines = [f"{inner}{_flat(str(key))}: {format_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return _flat(value)


def _holds_records(value: dict[str, Any]) -> bool:
    return any(isinstance(item, list) and item and isinstance(item[0], dict) for item in value.values())


def _flat(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
