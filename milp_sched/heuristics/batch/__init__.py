"""Heuristics for the batch problem."""
