"""Pyomo models of the burn-in problem."""
