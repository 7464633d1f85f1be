"""Check your own heuristic's schedule, see how far from optimal it is, and improve on it."""

import milp_sched as ms

instance = ms.generate("makespan", jobs=12, machines=3, seed=1)

# Your heuristic goes here. This one puts each job on its fastest machine.
orders = {machine: [] for machine in instance.machines}
for job in instance.jobs:
    _, machine = min(zip(job.processing, instance.machines))
    orders[machine].append(job.name)

verdict = ms.check(instance, orders, bound=True)
print(f"valid: {verdict.valid}, makespan {verdict.objective}, at most {verdict.gap:.0%} from optimal")

polished = ms.solve(instance, "resequence", warm_start=orders)
print(f"the same machines in their best order: {polished.objective}")

orders["M1"].pop()
print("without its last job:", *ms.check(instance, orders).violations)
