"""The methods of the makespan problem."""

from milp_sched.methods import Catalogue, Method

CATALOGUE = Catalogue(
    methods={
        "auto": Method("auto", "heuristics.makespan.auto:auto", "search and proof together"),
        "search": Method(
            "heuristic", "heuristics.makespan.search:search", "ruin and recreate with annealing"
        ),
        "exact": Method(
            "exact", "solvers.makespan.exact:exact", "the strongest proof method for the instance"
        ),
        "tran": Method(
            "model", "models.makespan.tran:FORMULATION", "the MILP of Tran, Araujo and Beck (2016)"
        ),
        "vallada": Method(
            "model", "models.makespan.vallada:FORMULATION", "the MILP of Vallada and Ruiz (2011)"
        ),
    },
    bounds={
        "auto": Method(
            "bound", "heuristics.makespan.auto:auto", "the best bound that search and proof reach"
        ),
        "quick": Method("bound", "solvers.makespan.quick:quick_bound", "the least work that the jobs need"),
        "exact": Method("bound", "solvers.makespan.exact:exact", "the proof method alone, with no search"),
        "paths": Method(
            "bound", "solvers.makespan.paths:path_bound", "set partitioning over machine sequences"
        ),
        "arcs": Method(
            "bound", "solvers.makespan.arc_proof:arc_bound", "the arc model with lazy subtour cuts"
        ),
        "lp": Method("lp", "models.makespan.tran:FORMULATION", "the LP relaxation of the Tran model"),
    },
    seed_iterations=lambda instance: 20 * len(instance.jobs) ** 2,
)
