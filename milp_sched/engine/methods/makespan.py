"""The methods of the makespan problem."""

from milp_sched.engine.methods import Catalogue, Method
from milp_sched.heuristics.makespan.params import SearchParams
from milp_sched.params import Param, tunable_params

SEARCH_PARAMS = tunable_params(SearchParams)
_SHAKING = {
    "temperature": Param(0.5, "first temperature of the choice among shakes, as a share of the makespan"),
    "decay": Param(0.08, "share of that temperature that each shake takes away", high=1),
}

CATALOGUE = Catalogue(
    methods={
        "auto": Method("auto", "engine.recipes.makespan:auto", "search and proof together", SEARCH_PARAMS),
        "search": Method(
            "heuristic",
            "heuristics.makespan.search:search",
            "annealing on strings, runs or transfers of jobs, and LP dives",
            SEARCH_PARAMS,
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
        "sgvns": Method(
            "heuristic",
            "heuristics.papers.makespan.sgvns:sgvns",
            "the smart general VNS of Rego and Souza (2019)",
            {
                "max_failures": Param(
                    9, "failures at one shake level before it rises; the paper's Max", low=1
                ),
                "max_level": Param(12, "the most moves in one shake", low=2, high=10_000),
            },
        ),
        "evns": Method(
            "heuristic",
            "heuristics.papers.makespan.evns:evns",
            "the evolutionary VNS of Abdullah et al. (2021)",
            {
                "switching": Param(True, "whether diversity and stagnation end the stages"),
                "offspring": Param(
                    10, "solutions that each operator makes; the paper's S_No", low=1, high=1000
                ),
                "crossover": Param(0.5, "chance that a crossover joins the list of operators", high=1),
                "mutation": Param(0.2, "chance that a mutation joins it", high=1),
                "max_diversity": Param(0.7, "share of the jobs that the first stage moves at first", high=1),
                "min_diversity": Param(0.05, "share that it moves at the end of the run", high=1),
                "patience": Param(10, "shakes in a row without gain that end the second stage", low=1),
                **_SHAKING,
            },
        ),
        "vns": Method(
            "heuristic", "heuristics.papers.makespan.evns:vns", "the second stage of evns alone", _SHAKING
        ),
        "resequence": Method(
            "polish",
            "solvers.makespan.sequencing:resequence",
            "the best order on each machine, with no job moved",
        ),
    },
    bounds={
        "auto": Method("bound", "engine.recipes.makespan:auto", "the best bound that search and proof reach"),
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
