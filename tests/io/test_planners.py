"""Tables as planners save and edit them."""

import datetime
import json
import subprocess
import sys

import highspy
import openpyxl
import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched import api
from milp_sched.cli import cli, terminal
from milp_sched.io import read_jobs

JOBS = "job,family,A,B\nTür,red,1.5,2\ny,blue,,3\nz,red,4,1\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("jobs.csv", JOBS)
    return tmp_path


def save(name, text, encoding="utf-8"):
    with open(name, "wb") as file:
        file.write(text.encode(encoding))
    return name


def run(command):
    return CliRunner().invoke(cli, command.split(), catch_exceptions=False)


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        JOBS.replace(",", ";").replace(".", ","),
        JOBS.replace(",", "\t").replace("\n", "\r"),
        "sep=;\r\n" + JOBS.replace(",", ";"),
        "Week 12, paint\n\n" + JOBS.replace("job,family", " JOB , Family").replace("\ny", "\n,,,\ny"),
    ],
)
def test_saved_forms_read_alike(text, encoding):
    instance = ms.read(save("other.csv", text, encoding))
    assert (instance.machines, instance.families) == (("A", "B"), ("red", "blue"))
    assert [(job.name, job.processing) for job in instance.jobs] == [
        ("Tür", (1.5, 2)),
        ("y", (None, 3)),
        ("z", (4, 1)),
    ]


@pytest.mark.parametrize(
    ("text", "setup"),
    [
        (",blue,red\nred,5,\nblue,-,7\n", [[0, 5], [7, 0]]),
        ("Setups\nfrom,red,blue,green\nred,0,5,1\nblue,7,0,1\ngreen,1,1,0\n", [[0, 5], [7, 0]]),
        ("To;From;Time\nblue;red;5,5\nred;blue;7\n", [[0, 5.5], [7, 0]]),
        (
            "from,to,time,machine\nred,blue,5,\nblue,red,7,\nred,blue,6,B\n",
            [[[0, 5], [7, 0]], [[0, 6], [7, 0]]],
        ),
    ],
)
def test_setups(text, setup):
    instance = ms.read("jobs.csv", setups=save("s.csv", text))
    assert instance.setup.tolist() == setup
    assert ms.read(ms.read("jobs.csv").to_dict(), setups="s.csv") == instance


def test_a_missing_changeover_is_not_taken_for_zero():
    with pytest.raises(ms.InputError, match=r"s\.csv: no changeover from family 'blue' to 'red'; is 'bleu'"):
        ms.read("jobs.csv", setups=save("s.csv", "from,to,time\nred,blue,5\nbleu,red,7\n"))


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=1+1", "no saved value"), (datetime.date(2024, 5, 1), "a date"), ("#REF!", "error")],
)
def test_cells_without_a_number(cell, message):
    with pytest.raises(ms.InputError, match=f"row 2, column C: .*{message}"):
        ms.read(workbook(["job", "A", "B"], [1001, 1, cell]))


@pytest.mark.parametrize("plan", ["job,machine\nz,A\nTür,A\ny,B\n", "B,A\ny,z\n,Tür\n", "A,z,Tür\nB,y\n"])
def test_bare_orders(plan):
    checked = ms.check("jobs.csv", save("plan.csv", plan))
    assert (checked.valid, checked.objective) == (True, 5.5)
    assert [row["job"] for row in checked.schedule] == ["z", "Tür", "y"]


def test_stale_times_are_reported_with_the_way_out():
    save("plan.csv", "job,machine,start,end\nTür,A,0,1.5\ny,B,0,3\nz,B,1.5,5.5\n")
    outcome = run("check jobs.csv plan.csv")
    assert outcome.exit_code == 1
    assert "The order itself works, with a makespan of 4" in outcome.output


@pytest.mark.parametrize("output", ["jobs.csv", "./jobs.csv", "no/plan.csv", "plan.pdf", "."])
def test_a_bad_output_is_refused_before_the_solve(folder, monkeypatch, output):
    monkeypatch.setattr("milp_sched.cli.solving.run_method", lambda *_: pytest.fail("solved"))
    assert run(f"solve jobs.csv -o {output}").exit_code == 2
    assert (folder / "jobs.csv").read_text("utf-8") == JOBS


def test_a_failed_write_keeps_the_result(folder, monkeypatch):
    def fail(*_, force):
        raise ms.InputError("the disk is full")

    save("plan.csv", "A,z,Tür\nB,y\n")
    run("convert jobs.csv --schedule plan.csv plan.json")
    monkeypatch.setattr("milp_sched.cli.solving.run_method", lambda *_: ms.io.read_result("plan.json"))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.setattr(api, "write", fail)
    assert run("solve jobs.csv -o plan.xlsx").exit_code == 2
    assert ms.check("jobs.csv", next(folder.glob("milp-sched-*.json"))).objective == 5.5


def test_convert_refuses_what_a_format_cannot_hold(folder):
    assert "cannot hold barred machines" in run("convert jobs.csv out.txt").output
    save("out.setup.csv", "from,to,time\n")
    assert "would be read as a part" in run("convert jobs.csv out.csv").output
    assert not list(folder.glob("out.???"))


def test_names_are_never_formulas(folder):
    instance = ms.read(save("f.csv", "job,A\n=SUM(A1),1\n"))
    api.write("out.csv", instance)
    api.write("out.xlsx", instance)
    assert "\n'=SUM(A1),1" in (folder / "out.csv").read_text()
    cell = openpyxl.load_workbook("out.xlsx")["jobs"]["A2"]
    assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")


def test_extra_jobs_follow_the_instances_machines():
    jobs = [{"name": "new", "family": "red", "processing": [None, 2]}]
    for path in (save("a.csv", "job,b,a,family\nnew,2,,red\n"), save("a.json", json.dumps(jobs))):
        assert read_jobs(ms.read("jobs.csv"), path) == jobs


def test_heavy_libraries_load_only_when_needed():
    code = (
        "import sys, milp_sched.cli; assert not {'numpy', 'pydantic'} & set(sys.modules);"
        "milp_sched.read('jobs.csv'); assert 'openpyxl' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_names_are_never_markup(folder, capsys):
    save("f.csv", "job,processing [bold]Öfen 1\n[red]a b,1\n[red]a_b,2\n")
    run("convert f.csv --schedule " + save("p.csv", "[bold]Öfen 1\n[red]a b\n[red]a_b\n") + " p.json")
    terminal.show_result(ms.io.read_result("p.json"))
    shown = capsys.readouterr().out
    assert "[red]a b" in shown and "[bold]Öfen 1" in shown
    for name in ("model.lp", "model.mps"):
        assert run(f"export f.csv -o {name}").exit_code == 0
        solver = highspy.Highs()
        assert (folder / name).read_bytes().isascii()
        assert solver.readModel(name) == highspy.HighsStatus.kOk
        labels = solver.getLp().col_names_
        assert len(set(labels)) == len(labels) > 2


def test_cost_jobs_need_no_settings():
    text = "Job,Due,Handling cost,Waiting cost,Late cost,Quay\nx,5,1,2,3,4\n"
    instance = ms.read(save("ships.csv", text))
    assert (instance.problem, instance.machines, instance.jobs[0].late_cost) == ("cost", ("Quay",), 3)
