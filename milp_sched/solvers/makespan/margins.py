"""Two constants of the Lagrangian bounds that are worked out in floating point."""

LAGRANGIAN_MARGIN = 1e-11
"""A bound is lowered by this share of the size of its terms, which covers their rounding errors."""
TINY = 1e-300
"""Stands in for a weight or a divisor of 0, so that the infinite cost of a barred choice gives no NaN."""
