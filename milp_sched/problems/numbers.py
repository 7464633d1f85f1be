"""Exact handling of numbers with up to six decimals.

Data is kept as floats, each known to be the nearest float to such a decimal. Checkers count in
millionths. Solvers count in *ticks*: the largest unit that divides all of an instance's times.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MICRO = 10**6
"""The millionths in one unit."""
LARGEST = 10**9
"""The largest number in an instance. In millionths it is still exact as a float."""
LARGEST_SUM = 2**52
"""The largest total, in ticks, that solvers can hold exactly in both integers and floats."""
ROUNDING_MARGIN = 1e-12
"""A share of a sum of floats that covers its rounding errors."""

Ints = NDArray[np.int64]
Int32s = NDArray[np.int32]
Int16s = NDArray[np.int16]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def micro(value: float) -> int:
    """Return `value` in whole millionths."""
    return round(value * MICRO)


def exact(value: float) -> Fraction:
    """Return the decimal that `value` stands for."""
    return Fraction(micro(value), MICRO)


def plain(value: Fraction | float) -> int | float:
    """Return `value` for display and JSON: an int where it is whole."""
    return int(value) if value == int(value) else float(value)


def from_micro(millionths: int) -> int | float:
    """Return so many millionths as a `plain` number. It is the inverse of `micro`."""
    return millionths // MICRO if millionths % MICRO == 0 else millionths / MICRO


def plain_lists(array: NDArray[Any]) -> Any:
    """Return an array as nested lists, of ints where all are whole."""
    return (array.astype(np.int64) if (array == np.rint(array)).all() else array).tolist()


def common_unit(*arrays: ArrayLike) -> Fraction:
    """Return the largest number of which all the values are whole multiples; 1 if all are zero."""
    divisor = math.gcd(*(int(np.gcd.reduce(_micros(array), axis=None)) for array in arrays))
    return Fraction(divisor, MICRO) if divisor else Fraction(1)


def in_units(array: ArrayLike, unit: Fraction) -> Ints:
    """Return the values as whole multiples of `unit`, which must divide them."""
    return _micros(array) // int(unit * MICRO)


def _micros(array: ArrayLike) -> Ints:
    return np.rint(np.asarray(array, dtype=np.float64) * MICRO).astype(np.int64)
