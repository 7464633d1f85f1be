"""Ten plants' workbooks, written by a model that had not seen the reader."""

from datetime import datetime

import pytest

import milp_sched as ms
from tests.io.plants import PLANTS

WEEKS = 3 * 10080 * 10**6
ONE_STEP = {
    "dye_house": ('--column "Greige in=release"', {"columns": {"Greige in": "release"}}),
    "corrugator": ("--date-order day or month", {"date_order": "month"}),
}


def meaning(instance):
    """What the rules come to, whatever the order and the names of the families."""
    shop = ms.read({**instance.to_dict(), "problem": "shop"})
    jobs, machines = sorted(shop.job_index.items()), sorted(shop.machine_index.items())
    runs = [
        (name, machine, job, at)
        for name, job in jobs
        for machine, at in machines
        if shop.jobs[job].processing[at]
    ]
    windows = {}
    for machine, at in machines:
        for opens, closes in shop.calendars[at].windows(0):
            if opens > WEEKS:
                break
            windows.setdefault(machine, []).append((opens, min(closes, WEEKS)))
    return {
        "clock": (shop.unit, shop.origin and datetime.fromisoformat(shop.origin)),
        "times": {(name, machine): shop.jobs[job].processing[at] for name, machine, job, at in runs},
        "dates": {job.name: (job.release, job.due, job.deadline, job.late_cost) for job in shop.jobs},
        "first setups": {(name, machine): shop.setup_time(at, None, job) for name, machine, job, at in runs},
        "setups": {
            (first, name, machine): shop.setup_time(at, before, job)
            for name, machine, job, at in runs
            for first, _, before, own in runs
            if own == at and before != job
        },
        "windows": windows,
    }


@pytest.mark.parametrize("plant", PLANTS, ids=lambda plant: plant.__name__)
def test_a_plant_is_read_as_it_is_meant(plant, tmp_path):
    book, truth = plant()
    book.save(path := tmp_path / "plant.xlsx")
    start = truth["origin"] if truth.pop("start_option", False) else None
    if start and plant.__name__ != "print_shop":  # whose title names the day
        with pytest.raises(ms.InputError, match="--start"):
            ms.read(path)
    advice, options = ONE_STEP.get(plant.__name__, ("", {}))
    if advice:
        with pytest.raises(ms.InputError, match=advice):
            ms.read(path, start=start)
    assert meaning(ms.read(path, start=start, **options)) == meaning(ms.read(truth))
