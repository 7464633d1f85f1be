"""The trade-off between two measures: the schedules that cannot gain in one without losing in the other.

axes     says what the two measures are, and states any weighted sum of them as a plain instance
archive  keeps the best schedules and the proofs, and tells where a point may still be missing
capped   minimises one measure under a cap on the other
moves    tries the neighbours of a point
explore  decides which search or proof comes next
"""
