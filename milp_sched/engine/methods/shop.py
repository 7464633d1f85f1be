"""The methods of the shop problem."""

from milp_sched.engine.methods import Catalogue, Method
from milp_sched.heuristics.shop.params import SearchParams
from milp_sched.params import tunable_params

SEARCH_PARAMS = tunable_params(SearchParams)

CATALOGUE = Catalogue(
    methods={
        "auto": Method(
            "auto", "engine.recipes.shop:auto", "search and proof together, level by level", SEARCH_PARAMS
        ),
        "search": Method(
            "heuristic",
            "heuristics.shop.search:search",
            "annealing on jobs and runs of a family",
            SEARCH_PARAMS,
        ),
        "exact": Method("exact", "solvers.shop.exact:exact", "the strongest proof method for the instance"),
        "milp": Method(
            "model", "models.shop.arcs:FORMULATION", "a MILP of arcs and working time, for the first level"
        ),
        "cp": Method("exact", "solvers.shop.cp:cp", "CP-SAT's intervals and circuits", solver="cpsat"),
    },
    bounds={
        "auto": Method(
            "bound", "engine.recipes.shop:first_level", "the best bound that search and proof reach"
        ),
        "quick": Method("bound", "solvers.shop.quick:quick_bound", "each job alone on its best machine"),
        "exact": Method("bound", "solvers.shop.exact:prove", "the proof method alone, with no search"),
        "lagrangian": Method(
            "bound", "solvers.shop.paths:lagrangian_bound", "priced jobs on paths through (last family, time)"
        ),
        "lp": Method("lp", "models.shop.arcs:FORMULATION", "the LP relaxation of the MILP"),
    },
    seed_iterations=lambda instance: 100 * len(instance.jobs) ** 2,
)
