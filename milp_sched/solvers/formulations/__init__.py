"""Solving a Pyomo model of a whole problem, as we built it or as a user has changed it."""
