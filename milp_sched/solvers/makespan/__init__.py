"""Bounds and proofs for the makespan problem."""
