"""The six heuristics of the batch thesis (2017), and NSTB."""
