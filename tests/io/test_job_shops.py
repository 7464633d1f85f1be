"""The standard files of job shops and flexible job shops."""

import gzip

import pytest

import milp_sched as ms
from milp_sched.bench.instances import find_files

PLAIN = "# two jobs\n#+++\n2 3\n0 4 2 3 0 1\n\n 1 2  0 5 \n"
FLEXIBLE = "2\t3\t1.5\n2 2 1 4 3 6 1 2 3\n1 1 2 7\n"


def read(tmp_path, name, text):
    (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return ms.read(tmp_path / name)


def routes(shop):
    return [(job.name, job.order, job.processing, job.after) for job in shop.jobs]


@pytest.mark.parametrize("name", ["a.txt", "a.jsp", "a", "a.txt.gz"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_job_shop_may_have_comments_and_visit_a_machine_twice(name, line_end, tmp_path):
    shop = read(tmp_path, name, PLAIN.replace("\n", line_end))
    assert (shop.name, shop.machines, shop.objective) == ("a", ("M0", "M1", "M2"), "makespan")
    assert routes(shop)[1:4] == [
        ("J1/2", "J1", (None, None, 3), ("J1/1",)),
        ("J1/3", "J1", (1, None, None), ("J1/2",)),
        ("J2/1", "J2", (None, 2, None), ()),
    ]


@pytest.mark.parametrize(
    ("name", "text"), [("a.fjs", FLEXIBLE), ("a.txt", FLEXIBLE), ("a.txt", FLEXIBLE.replace("\t1.5", ""))]
)
def test_a_flexible_job_shop_counts_its_machines_from_1(name, text, tmp_path):
    shop = read(tmp_path, name, text)
    assert shop.machines == ("M1", "M2", "M3")
    assert [job.processing for job in shop.jobs] == [(4, None, 6), (None, 3, None), (None, 7, None)]


def test_an_operation_of_no_length_is_passed_over(tmp_path, caplog):
    shop = read(tmp_path, "a.txt", "1 3\n0 4 1 0 2 3\n")
    assert routes(shop)[1] == ("J1/3", "J1", (None, None, 3), ("J1/1",)) and "J1/2" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", "2 3\n0 4 2 3\n", "line 2: the file ends before the route of job 2 of 2"),
        ("a.txt", "2 3\n0 4 2 3\n1 2 3 5\n", "line 3: job 2 names machine 3, but they run from 0 to 2"),
        ("a.txt", "2 3\n0 4 2 3\n1 2 0 x\n", "line 3: expected the route of job 2 of 2, but found 'x'"),
        ("a.txt", "1 3\n0 4\n1 2\n", "line 3: the file goes on"),
        ("a.fjs", "1 3\n2 1 1 4 2 1 4\n", "line 2: job 1 lacks the machines and times of operation 2 of 2"),
        ("a.fjs", "1 3\n1 1 0 4\n", "line 2: job 1 names machine 0, but they run from 1 to 3"),
        ("a.fjs", "1 2000\n1 1 1 4\n", "the limit is 1,000"),
        ("a.fjs", "hello\n", "line 1: expected the numbers of jobs and machines"),
        (
            "a.txt",
            "1 3\n1 1 2 4\n",
            r"could be a job shop or a flexible job shop; end its name in \.jsp or \.fjs",
        ),
    ],
)
def test_bad_files_name_the_line(name, text, message, tmp_path):
    with pytest.raises(ms.InputError, match=message):
        read(tmp_path, name, text)


def test_a_campaign_finds_them_in_a_folder(tmp_path):
    read(tmp_path, "a.fjs", FLEXIBLE)
    read(tmp_path, "b.jsp", PLAIN)
    assert [path.name for path in find_files([str(tmp_path)])] == ["a.fjs", "b.jsp"]
