"""Bounds and proofs for the makespan problem. Start with `choice`, which says when each runs."""
