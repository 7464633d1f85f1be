"""Ten plants' workbooks, written by a model that had not seen the reader."""

from datetime import datetime

import pytest

import milp_sched as ms
from tests.io.plants import PLANTS

WEEKS = 3 * 10080 * 10**6
NOTHING = "It changes nothing"
ANSWERS = {
    "brewery": ["The time on a machine"],
    "cnc_shop": ["Machines: an order runs on any one"],
    "cable_extrusion": [NOTHING],
    "dye_house": [NOTHING, "The earliest"],
    "corrugator": [NOTHING, "5 January"],
}
"""For each question that a plant gets, how the label of the right answer begins."""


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
        assert "start" in [question.keyword for question in ms.inspect(path).questions]
    answers, options = ANSWERS.get(plant.__name__, []), {}
    questions = ms.inspect(path, start=start).questions
    assert len(questions) == len(answers), questions
    for question, label in zip(questions, answers):
        options = next(own for own in question.answers if own.label.startswith(label)).added_to(options)
    assert meaning(ms.read(path, start=start, **options)) == meaning(ms.read(truth))
