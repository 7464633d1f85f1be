"""Tree search, branching, column generation and Lagrangian methods, as the proofs share them.

Nothing here knows a particular problem. A few words recur:

- A *kind* is a set of machines that nothing tells apart.
- A *path* is a sequence of jobs for one machine. A relaxed path may hold a job more than once.
- A job's *price* is the dual value, or Lagrangian multiplier, of the rule that it runs exactly once.
- A path's *value* is its cost less the prices of its jobs.
- The *cutoff* is the cost of the best schedule. Costs are whole numbers, so a better one costs 1 less.
"""
