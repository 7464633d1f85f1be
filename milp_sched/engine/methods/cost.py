"""The methods of the cost problem."""

from milp_sched.engine.methods import Catalogue, Method
from milp_sched.heuristics.cost.params import SearchParams
from milp_sched.params import Param, tunable_params

SEARCH_PARAMS = tunable_params(SearchParams)
SELECTIONS = ("roulette", "sus", "tournament", "ranking", "uniform")
FITNESSES = ("window", "inverse")

CATALOGUE = Catalogue(
    methods={
        "auto": Method("auto", "engine.recipes.cost:auto", "search and proof together", SEARCH_PARAMS),
        "search": Method(
            "heuristic",
            "heuristics.cost.search:search",
            "annealing with chains of moves and rebuilds",
            SEARCH_PARAMS,
        ),
        "exact": Method("exact", "solvers.cost.exact:exact", "branch and price over machine sequences"),
        "milp": Method("model", "models.cost.dulebenets:FORMULATION", "the MILP of Dulebenets (2018)"),
        "ea": Method(
            "heuristic",
            "heuristics.papers.cost.ea:ea",
            "the evolutionary algorithm of Dulebenets (2018)",
            {
                "selection": Param("sus", "how parents are chosen; sus is universal sampling", SELECTIONS),
                "fitness": Param(
                    "window", "window is the worst cost less the cost; inverse is 1 / cost", FITNESSES
                ),
                "population": Param(60, "number of chromosomes", low=2, high=5_000),
                "crossover": Param(0.75, "chance that a pair of parents is crossed", high=1),
                "mutation": Param(0.01, "chance that a gene mutates", high=1),
                "generations": Param(3_000, "when to stop, unless iterations are given", low=1),
            },
        ),
    },
    bounds={
        "auto": Method("bound", "engine.recipes.cost:auto", "the best bound that search and proof reach"),
        "quick": Method("bound", "solvers.cost.quick:quick_bound", "each job alone on its fastest machine"),
        "exact": Method("bound", "solvers.cost.exact:exact", "the proof method alone, with no search"),
        "lagrangian": Method(
            "bound", "solvers.cost.lagrange:lagrangian_bound", "priced jobs on a grid of times rounded down"
        ),
        "lp": Method("lp", "models.cost.dulebenets:FORMULATION", "the LP relaxation of the Dulebenets model"),
    },
    seed_iterations=lambda instance: SearchParams.warm_start_effort * len(instance.jobs) ** 2,
)
