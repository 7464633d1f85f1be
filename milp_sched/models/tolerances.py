"""The tolerances that models and solvers share. They have their own module, which loads without Pyomo."""

FEASIBILITY = 1e-9
"""By how much any row or bound may be missed, in the model's own units."""
RELATIVE_NOISE = 4e-15
"""The relative error of a float after a few operations."""
