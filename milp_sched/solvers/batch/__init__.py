"""Bounds and proofs for the batch problem."""
