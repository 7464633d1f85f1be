"""Whom the page answers, what it does with bad input, and that every kind of file opens."""

import html
import io
import json
import socket
import threading

import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from milp_sched.engine.methods import Method
from milp_sched.web import uploads
from milp_sched.web.desk import Desk
from milp_sched.web.examples import EXAMPLES
from milp_sched.web.server import make_app

JOBS = "job,Line 1,Line 2\nDoors,60,70\nPosts,,75\n"


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    yield desk
    desk.close()


@pytest.fixture
def client(desk):
    return make_app(desk, "token", "ticket").test_client()


@pytest.fixture
def no_search(monkeypatch):
    """Each method returns the plain construction, so that no kernel is needed."""
    monkeypatch.setattr(Method, "task", lambda method, instance: lambda run: run.stop())


def upload(client, *files, to="/token/files", **fields):
    sent = [(io.BytesIO(data if isinstance(data, bytes) else data.encode()), name) for name, data in files]
    return client.post(to, data={"files": sent, **fields}, follow_redirects=True)


def solved(client, desk, sheets, **fields):
    started = client.post(f"{sheets.request.path}/solve", data={"time_limit": "60", **fields})
    assert started.status_code == 303, started.text
    assert desk.plans[max(desk.plans)].done.wait(120)
    return client.get(started.location)


@pytest.mark.parametrize(
    ("path", "headers"),
    [
        ("/", {}),
        ("/toke/", {}),
        ("/tökén/", {}),
        ("/static/page.js", {}),
        ("/token/", {"Host": "other.example"}),
        ("/token/", {"Host": "localhost.other.example"}),
        ("/token/", {"Origin": "http://other.example"}),
        ("/token/", {"Origin": "http://localhost:1"}),
        ("/token/", {"Origin": "null"}),
    ],
)
def test_others_are_refused_and_not_told_the_token(client, desk, path, headers):
    for refused in client.get(path, headers=headers), client.post(f"{path}examples/cost", headers=headers):
        assert refused.status_code == 403 and "token" not in refused.text
    assert not desk.exports


def test_the_address_for_the_browsers_command_line_works_once(client):
    assert client.get("/ticket").location == "/token/"
    assert client.get("/ticket").status_code == 403


def test_a_port_in_use_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ended = CliRunner().invoke(cli, ["serve", "--port", str(taken.getsockname()[1])])
    assert ended.exit_code == 2 and "choose another" in ended.stderr


def test_an_upload_beyond_the_limit_is_refused(client, desk):
    assert "At most 50 MB" in client.get("/token/").text
    refused = upload(client, ("jobs.csv", bytes(uploads.MOST_BYTES)))
    assert refused.status_code == 413 and "at most 50 MB" in refused.text
    assert not list(desk.folder.rglob("*.csv"))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([], "Choose a file"),
        ([("week.xlsx", b"PK\x03\x04 cut short")], "week.xlsx: "),
        ([("week.json", "{")], "week.json: "),
        ([("a.csv", JOBS), ("b.csv", JOBS)], "Choose one file"),
        ([("map.json", '{"format": "milp-sched-mapping/1"}')], "together with its mapping"),
    ],
)
def test_a_bad_upload_gets_a_message_without_our_folder(client, desk, files, message):
    answer = upload(client, *files)
    assert message in answer.text and str(desk.folder) not in answer.text and 'id="solve"' not in answer.text


def test_a_files_name_stays_in_its_folder_and_keeps_its_letters(client, desk):
    upload(client, ("../../Aufträge.csv", JOBS))
    assert desk.exports[1].path.parent.parent == desk.folder
    assert desk.exports[1].path.name.endswith("Aufträge.csv")


def test_csv_files_that_go_together_are_read_together(client, desk):
    setups = "from,Doors,Posts\nDoors,0,5\nPosts,7,0\n"
    upload(client, ("plant.setup.csv", setups), ("plant.csv", JOBS))
    assert desk.exports[1].seen.instance.setup_time(1, 1, 0) == 7


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_opens(client, name):
    sheets = client.post(f"/token/examples/{name}", follow_redirects=True)
    assert sheets.status_code == 200 and ('id="solve"' in sheets.text or 'class="question"' in sheets.text)


@pytest.mark.parametrize("name", ["makespan", "cost", "burn-in", "batch"])
def test_the_other_problems_are_solved_and_saved(client, desk, no_search, name):
    plan = solved(client, desk, client.post(f"/token/examples/{name}", follow_redirects=True))
    assert "Gantt chart" in plan.text and ("Downtime" in plan.text) == (name == "makespan")
    saved = json.loads(client.get("/token/plans/1/plan.json").data)
    assert ms.check(desk.exports[1].path, saved).objective == saved["objective"]
    assert client.get("/token/plans/1/plan.xlsx").data.startswith(b"PK")


def test_a_benchmark_file_opens(client, desk, no_search):
    plan = solved(client, desk, upload(client, ("tiny.jsp", "2 2\n0 3 1 4\n1 2 0 5\n")))
    assert "4 jobs" in plan.text and "Gantt chart" in plan.text


def test_a_shop_without_a_schedule_says_so(client, desk):
    shop = {"problem": "shop", "machines": ["A"], "jobs": [{"name": "a", "processing": 5, "deadline": 3}]}
    plan = solved(client, desk, upload(client, ("shop.json", json.dumps(shop))))
    assert "No schedule exists" in plan.text and "Workbook" not in plan.text and "Downtime" not in plan.text


@pytest.mark.parametrize("seconds", ["", "0", "nan", "1e9"])
def test_a_bad_time_limit_starts_no_run(client, desk, seconds):
    upload(client, ("jobs.csv", JOBS))
    assert client.post("/token/files/1/solve", data={"time_limit": seconds}).status_code == 400
    assert not desk.plans


def test_a_run_that_fails_gives_a_message_and_frees_the_page(client, desk, monkeypatch):
    may_fail = threading.Event()

    def search(run):
        may_fail.wait(60)
        raise MemoryError("<no room>")

    monkeypatch.setattr(Method, "task", lambda method, instance: search)
    upload(client, ("jobs.csv", JOBS))
    client.post("/token/files/1/solve", data={"time_limit": "60"})
    assert "still being made" in client.post("/token/files/1/solve", data={"time_limit": "60"}).text
    may_fail.set()
    assert desk.plans[1].done.wait(60)
    assert html.escape("<no room>") in client.get("/token/plans/1").text
    assert client.get("/token/plans/1/plan.xlsx").status_code == 400
    assert "still being made" not in client.post("/token/files/1/solve", data={"time_limit": "60"}).text


def test_an_address_that_does_not_exist_gets_a_page(client):
    missing = client.get("/token/plans/7")
    assert missing.status_code == 404 and "There is no plan 7" in missing.text


def test_a_column_is_given_another_meaning(client, desk):
    upload(client, ("jobs.csv", JOBS))
    client.post("/token/files/1/answers", data={"heading": "jobs!Line 1", "meaning": "ignore"})
    assert desk.exports[1].seen.instance.machines == ("Line 2",)


def test_the_form_of_an_earlier_page_answers_no_other_question(client, desk):
    client.post("/token/examples/machine-shop")
    form = {"question": desk.exports[1].seen.questions[0].text, "answer": "After"}
    assert [client.post("/token/files/1/answers", data=form).status_code for _ in range(2)] == [303, 400]
