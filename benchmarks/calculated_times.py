"""Measure what times with six decimals cost: python benchmarks/calculated_times.py PART...

search   How often `search` comes within 1% of the proven optimum in 5 s, on 100 `rated` shops.
weeks    The time to prove generated weeks, as they are and with each time changed by at most 0.3%.
others   The time to prove the other problems, with times divided by rates and then rounded or not.
"""

from __future__ import annotations

import random
import threading
from itertools import product
from typing import Any

import click

import milp_sched as ms

RATES = (0.93, 1.07, 1.13, 0.89, 1.21, 0.97, 1.03, 1.17, 0.83, 1.09)
OTHERS: list[tuple[str, str, dict[str, Any]]] = [
    ("makespan", "vallada", {"jobs": 50, "machines": 10}),
    ("makespan", "vallada", {"jobs": 40, "machines": 3}),
    ("makespan", "alike", {"jobs": 40, "machines": 5, "families": 7}),
    ("makespan", "alike", {"jobs": 30, "machines": 3, "families": 6, "releases": 0.5}),
    ("makespan", "plain", {"jobs": 30, "machines": 8}),
    ("makespan", "plain", {"jobs": 100, "machines": 30}),
    ("cost", "dulebenets", {"jobs": 50, "machines": 4}),
    ("cost", "tardiness", {"jobs": 40, "machines": 4}),
    ("burn-in", "", {"jobs": 20, "machines": 4}),
]


def outcome(data: Any, seconds: float) -> str:
    """Return the time that `auto` takes to prove an instance, or its gap at the limit."""
    result = ms.solve(data, time_limit=seconds, threads=2)
    return f"{result.seconds:.1f} s" if result.status == "optimal" else f"gap {result.gap:.2%}"


def comes_near(instance: Any, optimum: float) -> bool:
    """Return whether `search` comes within 1% of the optimum. It is stopped as soon as it does."""
    is_near = threading.Event()

    def watch(progress: ms.Progress) -> None:
        if progress.objective is not None and progress.objective <= 1.01 * optimum:
            is_near.set()

    ms.solve(instance, "search", time_limit=5, threads=2, progress=watch, stop=is_near)
    return is_near.is_set()


def search() -> None:
    proofs = []
    near = 0
    for seed in range(100):
        instance = ms.generate("shop", "rated", seed=1000 + seed, reach=0.7 + seed % 9 / 10)
        result = ms.solve(instance, time_limit=10, threads=2)
        if result.status == "optimal":
            proofs.append(result.seconds)
            near += comes_near(instance, result.objective)
    click.echo(
        f"{len(proofs)} proven, in {sum(proofs) / len(proofs):.1f} s on average, {max(proofs):.1f} s at most"
    )
    click.echo(f"search is within 1% on {near} of those")


def weeks() -> None:
    rng = random.Random(0)

    def changed(times: list[float | None]) -> list[float | None]:
        return [time and round(time * rng.uniform(0.997, 1.003), 6) for time in times]

    for jobs, due, seed in product((30, 40), ("tight", "loose"), (1, 2, 3)):
        week = ms.generate("shop", jobs=jobs, machines=3, due=due, seed=seed).to_dict()
        week["objective"] = "lateness"
        whole = outcome(week, 30)
        week["setup"] = [changed(row) for row in week["setup"]]
        for job in week["jobs"]:
            job["processing"] = changed(job["processing"])
        click.echo(f"| {week['name']} | {whole} | {outcome(week, 30)} |")


def others() -> None:
    for problem, family, sizes in OTHERS:
        cells = []
        for decimals in (0 if problem == "makespan" or family == "tardiness" else 2, 6):
            data = ms.generate(problem, family or None, seed=1, **sizes).to_dict()
            for job in data["jobs"]:
                job["processing"] = [
                    time and round(time / RATES[machine % len(RATES)], decimals)
                    for machine, time in enumerate(job["processing"])
                ]
            cells.append(outcome(data, 10))
        click.echo(f"| {data['name']} | {' | '.join(cells)} |")


@click.command()
@click.argument("parts", nargs=-1, required=True, type=click.Choice(["search", "weeks", "others"]))
def main(parts: tuple[str, ...]) -> None:
    for part in parts:
        {"search": search, "weeks": weeks, "others": others}[part]()


if __name__ == "__main__":
    main()
