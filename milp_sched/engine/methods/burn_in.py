"""The methods of the burn-in problem."""

from milp_sched.engine.methods import Catalogue, Method
from milp_sched.heuristics.burn_in.params import SearchParams
from milp_sched.params import Param, tunable_params

SEARCH_PARAMS = tunable_params(SearchParams)

CATALOGUE = Catalogue(
    methods={
        "auto": Method("auto", "engine.recipes.burn_in:auto", "search and proof together", SEARCH_PARAMS),
        "search": Method(
            "heuristic",
            "heuristics.burn_in.search:search",
            "annealing over jobs and runs of a family",
            SEARCH_PARAMS,
        ),
        "exact": Method(
            "exact", "engine.recipes.burn_in:exact", "the strongest proof method for the instance"
        ),
        "milp": Method("model", "models.burn_in.paper:FORMULATION", "the MILP of the burn-in paper (2021)"),
        "pbsa": Method(
            "heuristic",
            "heuristics.papers.burn_in.pbsa:pbsa",
            "the population-based simulated annealing of the burn-in paper (2021)",
            {
                "neighbourhoods": Param(2, "2 for swap and move; 3 adds the one-for-two swap", (2, 3)),
                "population": Param(5, "feasible neighbours drawn at each try", low=1, high=1000),
                "tries": Param(500, "failed tries in a row before the next neighbourhood", low=1),
                "growth": Param(0.01, "share of tries that is added at each cooling"),
                "hot": Param(25.0, "first temperature", low=1e-9),
                "cold": Param(1.0, "lowest temperature", low=1e-9),
                "cooling": Param(0.98, "factor between temperatures", low=0.01, high=1),
            },
        ),
    },
    bounds={
        "auto": Method("bound", "engine.recipes.burn_in:auto", "the best bound that search and proof reach"),
        "quick": Method("bound", "solvers.burn_in.quick:quick_bound", "the least work and imbalance"),
        "exact": Method("bound", "engine.recipes.burn_in:exact", "the proof method alone, with no search"),
        "compact": Method(
            "bound", "solvers.burn_in.exact:solve_compact", "the assignment model with sequencing cuts"
        ),
        "lp": Method("lp", "models.burn_in.paper:FORMULATION", "the LP relaxation of the paper's model"),
    },
    seed_iterations=lambda instance: 500 * len(instance.jobs) ** 2,
)
