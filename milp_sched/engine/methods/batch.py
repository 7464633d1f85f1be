"""The methods of the batch problem."""

from milp_sched.engine.methods import Catalogue, Method
from milp_sched.heuristics.batch.params import ArchiveParams, SearchParams
from milp_sched.params import Param, tunable_params

SEARCH_PARAMS = tunable_params(SearchParams)
_NSTB = {
    **tunable_params(ArchiveParams),
    "subiterations": Param(5, "attempts in each step of NSTB", low=1, high=1000),
    "best_entrant": Param(0.75, "chance that the best job left in a tournament of NSTB wins it", high=1),
}
_THESIS = {
    **_NSTB,
    "nstb": Param(True, "whether NSTB staggers the starts afterwards"),
    "nstb_share": Param(0.4, "NSTB's share of the time limit", high=0.9),
}
_LENGTH = {"min_length": Param(0.0, "the least makespan, as a share of the horizon; p_min", high=1)}
_MOVES = {
    **_THESIS,
    **_LENGTH,
    "all_moves": Param(False, "whether to use all eight moves, not only N1, N2, N3, N4 and N6"),
}
_KEYS = {**_THESIS, "samples": Param(5, "draws of modes in each decoding; the thesis's s", low=1, high=100)}


def _size(default: int, what: str) -> Param:
    """Return a parameter that is a count from 1 to 1,000."""
    return Param(default, what, low=1, high=1000)


def _genetic(mutation: float, changes: int, immigration: float) -> dict[str, Param]:
    """Return the parameters of a genetic algorithm, given the defaults in which GA-I and GA-II differ."""
    return {
        "population": Param(25, "number of individuals", low=2, high=1000),
        "selection": Param("roulette", "how parents are chosen", choices=("roulette", "tournament", "sus")),
        "crossover": Param("uniform", "how they are crossed", choices=("uniform", "one-point")),
        "mutation": Param(mutation, "chance that a child mutates", high=1),
        "changes": _size(changes, "the most genes or moves in a mutation"),
        "immigration": Param(immigration, "newcomers in each generation, as a share of the archive", high=1),
    }


CATALOGUE = Catalogue(
    methods={
        "auto": Method("auto", "engine.recipes.batch:auto", "search and proof together", SEARCH_PARAMS),
        "search": Method(
            "heuristic", "heuristics.batch.search:search", "ruin and recreate with annealing", SEARCH_PARAMS
        ),
        "exact": Method(
            "exact", "engine.recipes.batch:exact", "a MILP over the starts that an LP leaves open"
        ),
        "milp-sequence": Method(
            "model", "models.batch.sequence:FORMULATION", "the thesis's MILP with predecessors"
        ),
        "milp-start": Method(
            "model", "models.batch.start:FORMULATION", "the thesis's MILP without predecessors"
        ),
        "vns": Method(
            "heuristic",
            "heuristics.papers.batch.vns:vns",
            "variable neighbourhood search",
            {
                **_MOVES,
                "neighbours": Param(0, "neighbours drawn from a neighbourhood; 0 lists all", high=1000),
            },
        ),
        "pso": Method(
            "heuristic",
            "heuristics.papers.batch.pso:pso",
            "particle swarm optimisation on random keys",
            {
                **_KEYS,
                "population": _size(75, "number of particles"),
                "inertia": Param(2 / 3, "share of its velocity that a particle keeps", high=1),
                "own_pull": Param(1.0, "acceleration towards the particle's best position", high=4),
                "swarm_pull": Param(0.75, "acceleration towards the swarm's best position", high=4),
            },
        ),
        "cuckoo": Method(
            "heuristic",
            "heuristics.papers.batch.cuckoo:cuckoo",
            "cuckoo search on random keys",
            {
                **_KEYS,
                **_LENGTH,
                "nests": _size(75, "number of nests"),
                "eggs": Param(5, "eggs in a nest", low=1, high=50),
                "from_best": Param(0.05, "chance that a cuckoo sets out from the best egg", high=1),
                "worst_nests": Param(0.1, "share of the nests that is renewed in an iteration", high=1),
                "abandon": Param(
                    0.3, "chance that such a nest loses all its eggs, not only the worst", high=1
                ),
                "flights": _size(10, "flights before an egg is laid"),
                "scale": Param(0.001, "scale of the Lévy distribution of a flight", high=1),
            },
        ),
        "ga-keys": Method(
            "heuristic",
            "heuristics.papers.batch.genetic:ga_keys",
            "the genetic algorithm on random keys, GA-I",
            {**_KEYS, **_genetic(mutation=0.2, changes=6, immigration=0.1)},
        ),
        "ga-batches": Method(
            "heuristic",
            "heuristics.papers.batch.genetic:ga_batches",
            "the genetic algorithm on batch sequences, GA-II",
            {**_THESIS, **_genetic(mutation=0.1, changes=9, immigration=0.2)},
        ),
        "tabu": Method(
            "heuristic",
            "heuristics.papers.batch.tabu:tabu",
            "tabu search",
            {
                **_MOVES,
                "population": _size(6, "number of individuals"),
                "neighbours": _size(75, "neighbours drawn from a neighbourhood"),
                "list_size": Param(0.2, "length of a tabu list, as a share of the jobs", high=10),
                "tenure": Param(0.6, "iterations that a move stays tabu, as a share of the jobs", high=10),
            },
        ),
        "nstb": Method(
            "polish", "heuristics.papers.batch.nstb:nstb", "staggers the starts within batches", _NSTB
        ),
    },
    bounds={
        "auto": Method("bound", "engine.recipes.batch:auto", "the best bound that search and proof reach"),
        "quick": Method("bound", "solvers.batch.quick:quick_bound", "a price on each period"),
        "lp": Method("bound", "solvers.batch.exact:lp_bound", "the LP of the time-indexed model"),
        "relaxed": Method(
            "bound",
            "solvers.batch.exact:relaxed_bound",
            "the thesis's relaxation: no setups, conflicts or forbidden sequences",
        ),
    },
    seed_iterations=lambda instance: 100 * len(instance.jobs) ** 2,
)
