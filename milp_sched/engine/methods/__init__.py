"""The method tables: a module for each problem says which methods it has and where they live."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from milp_sched.errors import InputError, suggest
from milp_sched.params import Param, resolve_params
from milp_sched.problems import problem_module
from milp_sched.run.control import Control

if TYPE_CHECKING:
    from milp_sched.run import Run

T = TypeVar("T")


@dataclass(frozen=True)
class Method:
    """A way to solve or to bound.

    `target` is `"module:name"` within the package, loaded on use. It names a function of a `Run`, or
    for the kinds `model` and `lp` a `Formulation`.

    kind       what it is                                    without `--warm-start`
    auto       search and proof together                     starts by itself
    heuristic  finds schedules                               starts by itself
    polish     improves a given schedule                     starts from a short search
    exact      a proof method                                starts from a short search
    model      a Pyomo model, solved through the bridge      starts from a short search
    bound      gives a bound
    lp         gives the bound of a model's LP relaxation
    """

    kind: Literal["auto", "heuristic", "polish", "exact", "model", "bound", "lp"]
    target: str
    help: str
    """One line for `milp-sched methods`."""
    params: Mapping[str, Param] = field(default_factory=dict)
    """What `--param` may set, by name."""
    solver: str = "highs"
    """The back end that it uses unless the user names one."""

    def load(self) -> Any:
        """Import `target` and return it. That can take a second, for Numba or Pyomo."""
        return resolve_name(f"milp_sched.{self.target}")

    def perform(self, run: Run) -> None:
        """Run it as a part of other work: with its defaults, and none of the user's options for a solver."""
        if not run.done:
            params = resolve_params(self.params, {}, "")
            self.load()(run.phase(solver=self.solver, control=Control(), params=params))

    def task(self, instance: Any) -> Callable[[Run], None]:
        """Return the method as a function of a run, whatever its kind.

        Raises:
            ModelTooLargeError: It is a model that would be too large for `instance`.
        """
        target = self.load()
        if self.kind not in ("model", "lp"):
            return target
        from milp_sched.solvers.formulations import as_built

        as_built.refuse_if_too_large(target, instance)
        solve = as_built.solve_formulation if self.kind == "model" else as_built.bound_by_relaxation
        return lambda run: solve(run, target)


@dataclass(frozen=True)
class Catalogue:
    """All that can be done with one problem."""

    methods: Mapping[str, Method]
    """For `solve`; it has `auto`, `search` and `exact`."""
    bounds: Mapping[str, Method]
    """For `bound`; it has `auto`, `lp` and `quick`, which takes a moment and runs before every solve."""
    seed_iterations: Callable[[Any], int]
    """How many iterations of `search` make a good warm start for an instance."""

    @property
    def models(self) -> dict[str, Method]:
        """The methods that are Pyomo models; the first is the default."""
        return {name: method for name, method in self.methods.items() if method.kind == "model"}

    @property
    def heuristics(self) -> dict[str, Method]:
        """The methods that can make a warm start."""
        return {name: method for name, method in self.methods.items() if method.kind == "heuristic"}


def search_plain(run: Run, effort: int) -> None:
    """Run our search on the ledger's instance, for `effort` times the iterations of a usual warm start."""
    catalogue = get_catalogue(run.instance.problem)
    catalogue.bounds["quick"].perform(run)
    most = effort * catalogue.seed_iterations(run.instance)
    catalogue.methods["search"].perform(run.phase(most_iterations=most))


def get_catalogue(problem: str) -> Catalogue:
    """Return the method table of the problem with this name. It imports none of the methods."""
    return problem_module(__name__, problem).CATALOGUE


def pick(table: Mapping[str, T], name: str, what: str) -> T:
    """Return the entry called `name`, or raise an `InputError` that calls it `what`, as in "cost method"."""
    if name not in table:
        raise InputError(f"there is no {what} {name!r}; {suggest(name, table)}")
    return table[name]
