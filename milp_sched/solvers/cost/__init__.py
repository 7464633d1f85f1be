"""Bounds and proofs for the cost problem. `exact.py` says which one runs when.

They count time in ticks and cost in steps. Most treat identical machines as one *kind*, and so work on
`CostInstance.by_kind`.
"""
