"""Pyomo models of the makespan problem."""
