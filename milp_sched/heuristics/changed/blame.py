"""Name the rows of a changed model that a schedule breaks, whatever its times and the user's variables are.

A user's variable ties rows together. If `used[m] >= runs_on[j, m]` and `sum(used) <= 2` cannot both hold,
either could be called broken. Definitions are written before the rules that use them, so the user's
constraints are added in the order of the model, and the first that cannot be met gets the blame.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

import numpy as np

from milp_sched.heuristics.changed.elastic import breaches_of, elastic
from milp_sched.heuristics.changed.neighbourhoods import Columns, Neighbourhood, held_columns, places_of
from milp_sched.run import Run
from milp_sched.solvers.backends.unproven import search_matrix
from milp_sched.solvers.formulations.lags import changed_rows
from milp_sched.solvers.formulations.variant import Solution, Variant


def broken_by(run: Run, variant: Variant, columns: Columns, start: Solution) -> list[str]:
    """Return the names of what a start breaks: "the row cap", "the bounds of x[3]" or "a lazy cut"."""
    bridge = start.bridge
    matrix = bridge.matrix
    assert matrix is not None
    places = places_of(variant.instance, start)
    held = held_columns(Neighbourhood(np.zeros(len(places.lane), dtype=bool)), places, columns, start.x)
    own = set(map(id, changed_rows(variant.model, variant.formulation.timing)))
    numbered = [(row, item) for row, item in enumerate(bridge.constraints) if id(item) in own]
    groups = groupby(numbered, key=lambda pair: id(pair[1].parent_component()))
    # The model as built comes first, with the bounds of all variables.
    stages = [[], *([row for row, _ in group] for _, group in groups)]
    kept = np.array([id(item) not in own for item in bridge.constraints], dtype=bool)
    x = start.x
    for stage in stages:
        kept[stage] = True
        part = replace(matrix.only_rows(kept), cost=np.zeros_like(matrix.cost))
        breaches = breaches_of(part, x)
        if not len(breaches.rows):
            continue
        point = np.append(x, np.ones(len(breaches.rows)))
        fixed = np.append(held, np.zeros(len(breaches.rows), dtype=bool))
        program = elastic(breaches, part.cost, penalty=1).with_fixed(fixed, point)
        point[~fixed], _ = search_matrix(program, run, point[~fixed])
        x = point[: len(x)]
        if len(broken := breaches.rows[point[len(x) :] > 1e-6]):
            items = [bridge.constraints[row] for row in np.flatnonzero(kept)]
            items += [bridge.columns[column] for column in breaches.columns]
            return list(dict.fromkeys(_name(variant, items[row]) for row in broken))
    return []


def _name(variant: Variant, item: object) -> str:
    if any(item is cut for cut in variant.cuts.added):
        return "a lazy cut"
    name = getattr(item, "name", "")
    if hasattr(item, "body"):
        return f"the row {name}"
    return f"the {'fixed value' if getattr(item, 'fixed', False) else 'bounds'} of {name}"
