"""Solving a Pyomo model of a whole problem, as we built it or as a user has changed it.

as_built     solves one of our models, for the methods such as `tran` and `milp`
origin       builds a model for a user, and fits its horizon and its grid of times to the user's changes
lags         works out what the user's rows and bounds ask of that horizon and grid
objectives   does the same for the user's own objective
additions    tells whether the changes only add constraints, so that the plain problem's bounds hold
cuts         calls the user's function for lazy cuts
variant      holds the changed model while it is solved, and checks and keeps its solutions
changed      gives it to the solver, at a horizon that is long enough
relaxation   solves its LP relaxation
solutions    reads the schedule from a model that the user solved through Pyomo
"""
