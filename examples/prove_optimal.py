"""Prove a small instance optimal, with our own method and with a published model on each solver."""

import milp_sched as ms

instance = ms.generate("makespan", jobs=8, machines=3, seed=1)

for method, solver in [("auto", None), ("tran", "highs"), ("tran", "cpsat")]:
    result = ms.solve(instance, method, solver=solver)
    print(f"{method} {solver or ''}: makespan {result.objective}, {result.status}")

for row in result.schedule:
    print(f"{row['machine']}  {row['job']}  {row['start']:>4} to {row['end']}")
