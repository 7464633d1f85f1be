"""Bounds and proofs for the shop problem. Each works on the level of its run's ledger."""
