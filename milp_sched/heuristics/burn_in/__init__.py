"""Heuristics for the burn-in problem."""
