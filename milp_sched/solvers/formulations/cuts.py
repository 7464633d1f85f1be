"""A user's lazy cuts: a function that sees a candidate in the model's variables, and says what it breaks.

The cuts are constraints of the model that were too many to write down. They stand in the model for the length
of one solve, so that its horizon and its grid of times are fitted to them as to any other rule.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn

from milp_sched.errors import InputError
from milp_sched.models.base import Model

Separator = Callable[[Any], Any]
"""Given the model, returns or yields the inequalities that the values of its variables violate."""
LEAST_VIOLATION = 5e-7
"""A cut that is missed by less holds. It is half of a time's last decimal, and above an LP's tolerance."""


class LazyCuts:
    """The cuts of one solve. Use it in a `with` block, after which they are gone from the model.

    Attributes:
        added: The Pyomo constraints so far.
    """

    def __init__(self, model: Model, separate: Separator | None) -> None:
        self.model = model
        self.added: list[Any] = []
        self._separate = separate
        self._known: set[object] = set()

    def __enter__(self) -> LazyCuts:
        self.model.del_component("_lazy_cuts")
        self.model._lazy_cuts = self._list = pyo.ConstraintList()
        return self

    def __exit__(self, *error: object) -> None:
        if self.model.component("_lazy_cuts") is self._list:
            self.model.del_component("_lazy_cuts")

    def __bool__(self) -> bool:
        return self._separate is not None

    def cut_off(self) -> bool:
        """Return whether the values in the model break a cut, and add each such cut that is new.

        An inequality that the values satisfy is ignored, so the user's function need not test its cuts.

        Raises:
            InputError: If the function gives anything but linear inequalities or equations.
        """
        if self._separate is None:
            return False
        found = self._separate(self.model)
        # A generator is read to its end first, so that the model does not change under it.
        cuts = list(found) if isinstance(found, Iterable) and not isinstance(found, str) else [found]
        is_cut_off = False
        for cut in cuts:
            if cut is None or cut is True or cut is pyo.Constraint.Skip:
                continue
            if not isinstance(cut, RelationalExpression):
                raise InputError(
                    f"cuts must give inequalities in the model's variables, but gave {str(cut)[:60]!r}; "
                    "write a cut in the variables themselves, not in their values"
                )
            lower, body, upper = _sides(cut)
            form = generate_standard_repn(body, quadratic=False)
            if not form.is_linear():
                raise InputError(f"a cut must be linear, and {str(cut)[:60]!r} is not")
            value = pyo.value(body)
            if value < lower - LEAST_VIOLATION or value > upper + LEAST_VIOLATION:
                is_cut_off = True
                terms = frozenset(zip(map(id, form.linear_vars), form.linear_coefs))
                key = (terms, lower - form.constant, upper - form.constant)
                if key not in self._known:
                    self._known.add(key)
                    self.added.append(self._list.add(cut))
        return is_cut_off


def _sides(cut: Any) -> tuple[float, Any, float]:
    """Return an inequality or equation as a lower limit, a body and an upper limit."""
    row = pyo.Constraint(expr=cut)
    row.construct()
    return -float("inf") if row.lb is None else row.lb, row.body, float("inf") if row.ub is None else row.ub
