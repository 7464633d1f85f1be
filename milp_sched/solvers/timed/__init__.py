"""Paths through the states (last job, time), for any problem whose cost adds up over jobs and setups.

A problem hands over a `timetable`. `sweep` gives its Lagrangian bound on a `grid` of times, and three proofs
start from there. All three work with the true times, however coarse the grid is.

- `beam`, for one machine;
- branch and price, for which `building` makes a `network` of states, and `pricing` and `labelling` find the
  paths in it;
- `enumeration`, which tries all schedules of a small network on a few machines.

The words *kind*, *path*, *price*, *value* and *cutoff* are those of `solvers/tree`.
"""
