"""MILP solvers on a matrix, and how far their answers are trusted. Nothing here knows a scheduling problem.

Start at `milp.solve_matrix`. A model passes through the modules in this order:

    bridge     turns a Pyomo model into a `matrix.Matrix`; proofs may also build one directly
    scaling    puts it into whole numbers that the solver can resolve
    highs, cpsat, others    run the solver, in a child process where need be (`processes`)
    trust      decides what the solver's answer proves

`options` checks a user's options for a solver, `rounds` solves a matrix again as lazy cuts are added, and
`unproven` solves the small MILPs of heuristics.
"""
