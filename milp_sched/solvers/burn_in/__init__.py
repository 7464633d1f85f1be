"""Bounds and proofs for the burn-in problem."""
