"""Every format gives back what was put in, and no damage to a file gives a traceback."""

import json
import random
import shutil
from pathlib import Path

import pytest

import milp_sched as ms
from milp_sched import api
from milp_sched.io import read_result
from milp_sched.problems import PROBLEMS, get_problem

FROZEN = Path(__file__).parent / "format-1"
EXAMPLES = Path(__file__).parents[2] / "examples"
NAMES = [
    *(
        "=SUM(A1)",
        "'=x",
        "-1",
        "@a",
        "<script>",
        "[red]",
        "$x$",
        "Öl 日本",
        "a,b",
        "a;b",
        'say "x"',
        "007",
        "1,5",
    ),
    *("release", "job", "notes", "# 1", "processing x", "machine", "from", "to", "x", "X", "TRUE", "#REF!"),
]
SCRAPS = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"-",
    b"nan",
    b"1e999",
    b"9" * 30,
    b"\xff",
    b"\0",
    b"[",
    b"null",
    b"0",
]


def renamed(data, rng):
    """The same instance with awkward names."""
    old = [job["name"] for job in data["jobs"]] + data.get("machines", []) + data.get("families", [])
    text = json.dumps(data)
    for name, new in zip(rng.sample(old, len(old)), rng.sample(NAMES, len(NAMES))):
        text = text.replace(json.dumps(name), json.dumps(new))
    return json.loads(text)


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx", "csv.gz"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_instances_round_trip(tmp_path, problem, extension):
    made = [ms.generate(problem, family, jobs=4) for family in get_problem(problem).generators]
    for seed, instance in enumerate([*made, *[ms.read(FROZEN / f"{problem}.json")] * 8]):
        instance = ms.read(renamed(instance.to_dict(), random.Random(seed)))
        api.write(path := tmp_path / f"{seed}.{extension}", instance)
        assert ms.read(path).to_dict() == instance.to_dict()


@pytest.mark.parametrize(("family", "extension"), [("vallada", "txt"), ("rabadi", "dat")])
def test_benchmark_files_round_trip(tmp_path, family, extension):
    for seed in range(6):
        instance = ms.generate("makespan", family, seed=seed, jobs=1 + seed, machines=1 + seed % 3)
        api.write(path := tmp_path / f"{instance.name}.{extension}", instance)
        assert ms.read(path) == instance


@pytest.mark.parametrize("problem", PROBLEMS)
def test_format_1_opens_whole(problem):
    """These files are never rewritten: every later release must read them."""
    instance, result = FROZEN / f"{problem}.json", FROZEN / f"{problem}-result.json"
    assert ms.read(instance).to_dict() == json.loads(instance.read_text("utf-8"))
    assert read_result(result).to_dict().items() >= json.loads(result.read_text("utf-8")).items()
    checked = ms.check(instance, result)
    assert (checked.violations, checked.objective) == ([], read_result(result).objective)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_schedules_round_trip(tmp_path, problem):
    instance, result = ms.read(FROZEN / f"{problem}.json"), read_result(FROZEN / f"{problem}-result.json")
    for extension in ["json", "csv", "xlsx"] + ["sol"] * (problem == "makespan"):
        api.write(path := tmp_path / f"plan.{extension}", instance, result)
        checked = ms.check(instance, path)
        assert (checked.violations, checked.schedule) == ([], instance.with_info(result.schedule))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_example_is_the_same_in_every_format(problem):
    (book,) = (EXAMPLES / problem).glob("*.xlsx")
    assert ms.read(book) == ms.read(book.with_suffix(".csv")) == ms.read(book.with_suffix(".json"))


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        data = data[:at] + rng.choice(SCRAPS) + data[at + rng.choice([0, 1, 1, 3, 12, 10**6]) :]
    return data


@pytest.mark.parametrize("problem", PROBLEMS)
def test_damage_gives_an_answer_or_an_input_error(tmp_path, problem):
    shutil.copy(FROZEN / f"{problem}-result.json", tmp_path / "plan.json")
    instance, result = ms.read(FROZEN / f"{problem}.json"), read_result(tmp_path / "plan.json")
    for name in ("a.json", "a.csv", "a.xlsx"):
        api.write(tmp_path / name, instance)
    api.write(tmp_path / "plan.csv", instance, result)
    if problem == "makespan":
        api.write(tmp_path / "plan.sol", instance, result)
        for name in ("a.txt", "a.dat"):
            api.write(tmp_path / name, ms.generate(problem, "vallada", jobs=3, machines=2))
    rng, refused = random.Random(0), 0
    for path in sorted(tmp_path.iterdir()):
        whole = path.read_bytes()
        for _ in range(10 if path.suffix == ".xlsx" else 60):
            path.write_bytes(mutated(whole, rng))
            try:
                ms.check(instance, path) if path.stem == "plan" else ms.read(tmp_path / f"a{path.suffix}")
            except ms.InputError as error:
                assert error.source
                refused += 1
        path.write_bytes(whole)
    assert refused > 100
