"""What is in doubt is asked about, and a mapping keeps the answers."""

import datetime as dt
import json
import random
from pathlib import Path

import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from tests.io.sheets import START, book, csv, refusal, times
from tests.io.trades import rows

FROZEN = Path(__file__).parent / "format-1"
GOOD = [
    {"Orders": rows("Order,Customer,Line 1,Line 2 | A,N,60,150 | B,S,185,75 | C,N,85,135 | D,S,20,30")},
    {
        "Orders": rows(
            "Order,Product,Qty,Due | A,tin,300,2027-01-05 | B,jar,120,2027-01-06 | C,tin,60,2027-01-05"
        ),
        "Rates": rows("Product,L1 (units/h),L2 (units/h) | tin,120,60 | jar,,240 | pot,10,20"),
        "Lines": rows("Line,OEE | L1,0.8 | L2,0.9"),
        "Shifts": rows("Days,Start,End | Mon-Thu,06:00,22:00 | Fri,06:00,14:00"),
    },
    {"Ops": rows("Order,Op,Machine,Hours | A,10,Saw,2 | A,20,Mill,3 | B,10,Saw,1 | B,20,Mill,4")},
    {"Jobs": rows("job,Saw (min),Mill (min) | A,20, | B,,30 | C,15,")},
]
HEADINGS = [
    "Score",
    "Surface",
    "Grade",
    "Zone",
    "Width",
    "Temp",
    "Level",
    "Flag",
    "Soak (min)",
    "Extra (h)",
    "Code",
]
WEEK = "Order,Status,Anna (h),Berta (h),Finish | A,REL,5,7,matt | B,TECO,6,4,matt | C,REL,8,9,gloss"
ANSWERS = {
    "columns": {"Anna (h)": "machine", "Berta (h)": "machine", "Finish": "info"},
    "values": {"Status:REL": "plan", "Status:TECO": "skip"},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*command, typed=None):
    return CliRunner().invoke(cli, command, input=typed, catch_exceptions=False)


def unknown_cells(rng, count):
    """Numbers, ticks or dates, of which some may be blank, or codes of which two rows share one."""
    pool = rng.choice(
        [
            [rng.randint(1, 300) for _ in range(count)],
            [round(rng.uniform(0.1, 9), 2) for _ in range(count)],
            [0, 1],
            rng.choice([["x", None], ["yes", "no"], [True, False], ["✓", None]]),
            [dt.date(2027, 1, rng.randint(5, 20)) for _ in range(count)],
            rng.choice([["matt", "gloss"], ["K7", "K9", "P2"], ["A", "B"], ["north wing", "south wing"]]),
        ]
    )
    cells = [pool[0], pool[0], *(rng.choice([*pool, None]) for _ in range(count - 2))]
    return rng.sample(cells, count)


def test_an_unknown_column_is_always_a_question():
    assert not any(ms.inspect(book(**sheets), start=START).questions for sheets in GOOD)
    for seed in range(300):
        rng = random.Random(seed)
        sheets = dict(rng.choice(GOOD))
        title = rng.choice(list(sheets))
        heading = rng.choice(
            [*HEADINGS, "".join(rng.choice("bdkmpvz") + rng.choice("aeiou") for _ in range(3))]
        )
        at = rng.randint(1, len(sheets[title][0]))
        cells = [heading, *unknown_cells(rng, len(sheets[title]) - 1)]
        sheets[title] = [[*row[:at], cell, *row[at:]] for row, cell in zip(sheets[title], cells)]
        questions = ms.inspect(book(**sheets), start=START).questions
        assert any(heading in question.text for question in questions), (seed, sheets[title])


def test_all_questions_are_listed_at_once_in_the_callers_terms():
    outcome = run("solve", csv(WEEK))
    assert outcome.exit_code == 2 and "4 questions" in outcome.output
    assert "--value Status:TECO=skip" in outcome.output and "'matt', 'gloss'" in outcome.output
    with pytest.raises(ms.InputError) as caught:
        ms.read("plant.csv")
    assert len(caught.value.questions) == 4
    assert "values={'Status:TECO': 'skip'}" in str(caught.value) and "--" not in str(caught.value)


def test_each_answer_settles_its_question():
    for question in json.loads(run("inspect", csv(WEEK), "--json").stdout)["questions"]:
        for answer in question["answers"]:
            left = json.loads(run("inspect", "plant.csv", "--json", *answer["options"]).stdout)["questions"]
            assert question["text"] not in [other["text"] for other in left]


def test_a_terminal_asks_and_keeps_the_answers(monkeypatch):
    monkeypatch.setattr("milp_sched.cli.asking.is_terminal", lambda: True)
    text = "Order,Due,Anna (h),Berta (h) | A,2027-01-05,5,7 | B,2027-01-05,6,4"
    typed = f"9\n1\nsoon\n{START}\n"
    outcome = run("convert", csv(text), "shop.json", "--save-mapping", "map.json", typed=typed)
    assert outcome.exit_code == 0 and f'--mapping map.json --start "{START}"' in outcome.output
    assert times(ms.read("shop.json")) == {"A": [300, 420], "B": [360, 240]}
    assert ms.read("plant.csv", mapping="map.json", start=START) == ms.read("shop.json")


def test_a_mapping_reads_the_next_export():
    ms.inspect(book(Week_1=rows(WEEK)), **ANSWERS).save_mapping("map.json")
    moved = "Finish,Berta (h),Order,Anna (h),Status,Notes | satin,2,D,3,REL,ring | satin,1,E,1,TECO,"
    for mapping in ("map.json", FROZEN / "mapping.json"):
        instance = ms.read(book(Week_2=rows(moved)), mapping=mapping)
        assert (instance.machines, times(instance)) == (("Berta", "Anna"), {"D": [2, 3]})


@pytest.mark.parametrize(
    ("text", "about"),
    [
        ("Order,Status,Anna (h),Berta (h) | D,CRTD,3,2", "'CRTD'"),
        ("Order,Status,Anna (h),Berta (h),Carla (h) | D,REL,3,2,1", "'Carla (h)'"),
        ("Order,Status,Anna (h),Berta (h),Setup (h) | D,REL,3,2,1", "'Setup (h)'"),
    ],
)
def test_a_new_column_or_code_is_a_new_question(text, about):
    mapping = ms.inspect(csv(WEEK), **ANSWERS).mapping
    (question,) = ms.inspect(csv(text), mapping=mapping).questions
    assert about in question.text
    assert ms.read("plant.csv", mapping=mapping, **question.answers[0].keywords).jobs[0].name == "D"


def test_an_open_mapping_can_be_filled_in_by_hand():
    assert run("inspect", csv(WEEK), "--save-mapping", "map.json").exit_code == 0
    mapping = json.loads(Path("map.json").read_text())
    assert len(ms.inspect("plant.csv", mapping=mapping).questions) == 4
    columns = mapping["tables"]["jobs"]["columns"]
    columns |= ANSWERS["columns"] | {"Status": {"role": "status", "values": {"REL": "plan", "TECO": "skip"}}}
    assert ms.read("plant.csv", mapping=mapping) == ms.read("plant.csv", **ANSWERS)
    columns["Finish"] = "famly"
    assert "did you mean 'family'" in refusal("plant.csv", mapping=mapping)
    assert "format" in refusal("plant.csv", mapping=mapping | {"format": "milp-sched-mapping/2"})


def test_a_mapping_replaces_no_other_file():
    Path("shop.json").write_text("{}")
    assert "would be lost" in run("inspect", csv(WEEK), "--save-mapping", "shop.json").output
    assert Path("shop.json").read_text() == "{}"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"Colour": "family"}}, "no column is headed 'Colour'"),
        ({"columns": {"Order": "jbo"}}, "did you mean 'job'"),
        ({"columns": {"L1": "count"}}, "cannot be 'count'"),
        ({"values": {"State:x": "skip"}}, "must be HEADING:CODE"),
        ({"values": {"Status:Open": "skp"}}, "did you mean 'skip'"),
        ({"tables": {"Rates": "products"}}, "there is no table 'Rates'"),
    ],
)
def test_no_option_is_dropped(options, message):
    assert message in refusal(csv("Order,Status,L1,L2 | A,Open,1,2"), **options)


@pytest.mark.parametrize(
    "path", sorted(FROZEN.glob("tables-*/*.xlsx")) + sorted(FROZEN.glob("tables-*/shop.csv"))
)
def test_tables_of_the_first_release_open_whole(path):
    """Their machines have plain names, and some have the names of later keys."""
    assert ms.read(path).to_dict() == json.loads(path.with_suffix(".json").read_text("utf-8"))
