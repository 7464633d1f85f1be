"""Reads campaigns of `ea` as Dulebenets (2018) reports his.

ea_tables.py tuned CAMPAIGN                 each scheme's settings of least mean cost (Table 2)
ea_tables.py findings CAMPAIGN INSTANCE...  Table 3, its test, and the named instances' spread (§5.3)
"""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from milp_sched.bench.render import render
from milp_sched.bench.scores import Score, grouped, score_runs
from milp_sched.bench.store import load
from milp_sched.bench.tables import Table
from milp_sched.problems.format import Row
from milp_sched.report import style
from milp_sched.report.views.cost import draw_spread

SHOWN_EVERY = 500
"""Generations between the boxes of Figures 5 and 6."""


def by_scheme(folder: Path) -> dict[str, list[Score]]:
    campaign = load(folder)
    variants = campaign.variants["cost"]
    return grouped(score_runs(campaign), lambda score: variants[score.run.method].params["selection"])


def tuned(scores: Sequence[Score]) -> str:
    settings = grouped(scores, lambda score: score.run.method)
    return min(settings, key=lambda label: fmean(score.run.objective for score in settings[label]))


def costs(scores: Sequence[Score]) -> np.ndarray:
    """By instance and replication."""
    instances = grouped(scores, lambda score: score.run.instance)
    return np.array([[score.run.objective for score in runs] for runs in instances.values()])


def summary(schemes: dict[str, list[Score]]) -> Table:
    """Each scheme against `sus`. The test is unpaired and one-sided, on the instances' mean costs."""
    base, rows = costs(schemes["sus"]).mean(axis=1), []
    for scheme, scores in schemes.items():
        runs = costs(scores)
        means = runs.mean(axis=1)
        rows.append(
            {
                "scheme": scheme,
                "mean cost": round(means.mean()),
                "% over sus": round(100 * (means.mean() / base.mean() - 1), 2),
                "most % over sus": round(100 * (means / base - 1).max(), 2),
                "p (sus is lower)": stats.ttest_ind(base, means, equal_var=False, alternative="less").pvalue,
                "p (sus is higher)": stats.ttest_ind(means, base, equal_var=False, alternative="less").pvalue,
                "most CV %": round(100 * (runs.std(axis=1) / means).max(), 2),
                "seconds": fmean(score.run.seconds for score in scores),
            }
        )
    return rows


def first_spread(folder: Path, scores: Sequence[Score], instance: str) -> list[Row]:
    """The first replication's records at the paper's generations."""
    first = next(score.run for score in scores if score.run.instance == instance)
    records = json.loads((folder / first.result).read_bytes())["stats"]["population"]
    return [record for record in records[1:] if record["generation"] % SHOWN_EVERY == 0]


def save_boxes(spreads: dict[str, list[Row]], path: Path) -> None:
    figure = Figure(figsize=(3 * len(spreads), 3.5), layout="constrained")
    panels = figure.subplots(1, len(spreads), sharey=True)
    for index, (axes, (scheme, records)) in enumerate(zip(panels, spreads.items())):
        draw_spread(axes, records, style.colour(index))
        axes.set(title=scheme, xticks=[record["generation"] for record in records[1::2]])
    panels[0].set_ylabel("Cost of the parents")
    style.save_figure(figure, path)


def diversity(instance: str, scheme: str, records: Sequence[Row]) -> Row:
    widths = [record["upper_whisker"] - record["lower_whisker"] for record in records]
    return {
        "instance": instance,
        "scheme": scheme,
        "last lower whisker": round(records[-1]["lower_whisker"]),
        "last upper whisker": round(records[-1]["upper_whisker"]),
        "first width": round(widths[0]),
        "last width": round(widths[-1]),
        "mean width": round(fmean(widths)),
    }


def findings(folder: Path, instances: Sequence[str]) -> None:
    schemes, rows = by_scheme(folder), []
    for instance in instances:
        spreads = {scheme: first_spread(folder, scores, instance) for scheme, scores in schemes.items()}
        save_boxes(spreads, folder / f"population-{instance}.png")
        rows += [diversity(instance, scheme, records) for scheme, records in spreads.items()]
    for table in (summary(schemes), rows):
        print(f"\n{render(table, 'markdown')}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["tuned", campaign]:
            print(*map(tuned, by_scheme(Path(campaign)).values()))
        case ["findings", campaign, *names]:
            findings(Path(campaign), names)
        case _:
            sys.exit(__doc__)
