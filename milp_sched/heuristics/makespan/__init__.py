"""Heuristics for the makespan problem."""
