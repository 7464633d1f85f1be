"""Add a rule of your own to a Pyomo model, and solve it on either solver."""

import pyomo.environ as pyo

import milp_sched as ms

instance = ms.generate("makespan", jobs=8, machines=3, seed=1)
print("without the rules:", ms.solve(instance).objective)

model = ms.build_model(instance, "tran")


@model.Constraint(model.machines)
def same_fixture(m, machine):
    """J1 and J2 share a fixture, so they run on one machine."""
    return m.assigned[machine, "J1"] == m.assigned[machine, "J2"]


model.promised = pyo.Constraint(expr=model.end["J3"] <= 70)

result = ms.solve_model(model, solver="cpsat")
print(f"with them: {result.objective}, {result.status}")
