"""Small tables, and the means to save them in the current folder."""

import openpyxl
import pytest

import milp_sched as ms

START = "2027-01-04 06:00"
PLAIN = {"A-1": [60, 150], "A-2": [185, 75], "A-3": [85, 135]}
ROWS = [[name, *times] for name, times in PLAIN.items()]
COLOURED = [
    ["Order", "Colour", "L1", "L2"],
    ["A-1", "white", 60, 150],
    ["A-2", "red", 185, 75],
    ["A-3", "red", 85, 135],
]
MATRIX = [["", "white", "red"], ["white", 0, 10], ["red", 40, 0]]
AMOUNTS = [["Order", "Item", "Qty"], ["A-1", "tin", 300], ["A-2", "jar", 120], ["A-3", "tin", 60]]
MINUTES = [["job", "L1 (min)", "L2 (min)"], *ROWS]


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        page = made.create_sheet(title.replace("_", " "))
        for row in rows:
            page.append(row)
    made.save("plant.xlsx")
    return "plant.xlsx"


def csv(text, name="plant.csv", encoding="utf-8"):
    with open(name, "w", encoding=encoding) as file:
        file.write(text.replace(" | ", "\n") + "\n")
    return name


def refusal(source, **options):
    """As the command line prints it."""
    with pytest.raises(ms.InputError) as caught:
        ms.read(source, **options)
    return caught.value.spell(as_options=True)


def answered(source, labels, **options):
    """Answer the first open question with each label in turn. None may be left."""
    for label in labels:
        answers = ms.inspect(source, **options).questions[0].answers
        options = next(answer for answer in answers if answer.label.startswith(label)).added_to(options)
    return ms.read(source, **options)


def times(instance):
    return {job.name: list(job.processing) for job in instance.jobs}


def hours(instance, machine, days=8):
    """Since Monday's midnight."""
    spans = []
    for opens, closes in instance.calendars[machine].windows(0):
        if opens > days * 1440e6:
            return spans
        spans.append((opens / 60e6 + 6, closes / 60e6 + 6))
