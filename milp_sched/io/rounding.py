"""Comparing objectives that were saved as floats."""


def differs(value: float, other: float) -> bool:
    """Whether two objectives differ by more than the rounding of a float with six decimals."""
    return abs(value - other) > 5e-7 + 1e-14 * abs(other)
