"""Heuristics for the cost problem."""
