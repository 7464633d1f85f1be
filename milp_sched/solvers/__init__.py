"""The bridge from Pyomo to HiGHS and CP-SAT, and the bounds and proofs of each problem."""
