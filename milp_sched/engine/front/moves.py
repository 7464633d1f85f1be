"""Pareto local search (Paquete, Chiarandini and Stützle, 2004), for the cost problem.

A point above the convex hull is best under no weighted sum, but it is often one move from a point that is.
So each neighbour of a point is offered to the archive, which keeps it unless it is dominated. A neighbour is
only an order of rows, and the checker times it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from milp_sched.engine.front.archive import Archive, Point
from milp_sched.problems.format import Row
from milp_sched.run import Run


@dataclass(frozen=True)
class MoveParams:
    """Sets the mix of moves."""

    tries: int = 400
    """How many neighbours one step draws."""
    reach: float = 4.0
    """The standard deviation of the distance between the two jobs of a move, in the order of all starts."""
    swap_share: float = 0.5
    """The share of moves that swap the two jobs. The others put the first before or after the second."""


PARAMS = MoveParams()


def try_neighbours(run: Run, archive: Archive, point: Point, rng: np.random.Generator) -> int:
    """Offer random neighbours of a point, and return how many the archive has kept."""
    ordered = sorted(point.rows, key=lambda row: (row["start"], row["end"]))
    rows = [{"job": row["job"], "machine": row["machine"]} for row in ordered]
    gains = 0
    for _ in range(PARAMS.tries if len(rows) > 1 else 0):
        if run.done:
            break
        first = int(rng.integers(len(rows)))
        second = first + round(rng.normal(scale=PARAMS.reach))
        if second != first and 0 <= second < len(rows):
            gains += archive.offer(_moved(rows, first, second, rng))
    return gains


def _moved(rows: list[Row], first: int, second: int, rng: np.random.Generator) -> list[Row]:
    """Return the rows with the job at `first` in the place of the one at `second`, or next to it."""
    places = [[row] for row in rows]
    coming = rows[second] | {"job": rows[first]["job"]}
    if rng.random() < PARAMS.swap_share:
        places[first] = [rows[first] | {"job": rows[second]["job"]}]
        places[second] = [coming]
    else:
        places[first] = []
        places[second].insert(int(rng.integers(2)), coming)
    return [row for place in places for row in place]
