"""Get a schedule for a large instance, with proof that it is within 10% of the best possible."""

import milp_sched as ms

instance = ms.generate("makespan", jobs=150, machines=20, seed=1)
result = ms.solve(instance, time_limit=60, gap=0.10)

print(f"makespan {result.objective}, and no schedule ends before {result.bound} (gap {result.gap:.1%})")
