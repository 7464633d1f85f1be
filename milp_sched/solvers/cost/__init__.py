"""Bounds and proofs for the cost problem. They count time in ticks and cost in steps."""
