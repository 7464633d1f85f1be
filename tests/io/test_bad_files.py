"""Bad input names its file, its place and its cause."""

import gzip
import zipfile

import pytest

import milp_sched as ms
from milp_sched.io import text

VALLADA = "2 2 1\n2\n0 5 1 6\n1 8 0 7\nSSD\nM0\n0 1\n2 0\nM1\n0 3\n4 0\n"
RABADI = "\n2\n2\n\n5 6\n7 8\n\n9 1\n2 10\n\n11 3\n4 12\n"
JSON = '{"problem": "makespan", "machines": ["A"], "jobs": [{"name": "x", "processing": [%s]}]%s}'


def saved(folder, contents, name="plant"):
    (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return folder / name


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_benchmark_files_are_told_apart_by_content(tmp_path, pack):
    vallada = ms.read(saved(tmp_path, pack(VALLADA), "one.v2.dat.gz"))
    rabadi = ms.read(saved(tmp_path, pack(RABADI)))
    for instance in (vallada, rabadi):
        assert [job.processing for job in instance.jobs] == [(5, 6), (7, 8)]
        assert instance.setup.tolist() == [[[0, 1], [2, 0]], [[0, 3], [4, 0]]]
    assert (vallada.name, vallada.first_setup) == ("one.v2", None)
    assert rabadi.first_setup.tolist() == [[9, 10], [11, 12]]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (VALLADA[:-4], "line 10: the file ends before row 2 of setup matrix 2"),
        (VALLADA.replace("2 0\n", "-2 0\n"), "line 8, number 1: must not be negative"),
        (VALLADA.replace("0 3", "0 3 1"), "line 10: .* 3 numbers, but needs 2"),
        (VALLADA.replace("1 8 0", "1 8 1"), "line 4: needs one pair"),
        (RABADI.replace("7 8", "7 -8"), "line 6, time 2: must be positive"),
        (RABADI.replace("10", "nan"), "line 9, number 2: must be a finite"),
        ("999999999 999999999\n1\n0 1\n", "line 3: .*cut short"),
        ((JSON % (1, ""))[:-9], "line 1, column .*ends too early"),
        (JSON % ("null", ""), "job 'x'.*no machine"),
        (JSON % ("NaN", ""), "finite"),
        (JSON % ("1" * 5000, ""), "digits"),
        (JSON % (1, ', "setup": [[0, 1], [1, 0]]'), "setup: is 2 x 2"),
        (JSON % (1, ', "setup": 1, "setup": 2'), "twice"),
        ("[" * 5000, "nested deeper"),
        (gzip.compress(VALLADA.encode(), mtime=0)[:-9], "cut short"),
        (b"PK\x03\x04 and no more", "damaged"),
        (" \n", "is empty"),
        ("job,A,B\nx,1,-2\ny,,\nz,1.5x,2\n", "(?s)row 2, column C.*positive.*row 4, column B.*number"),
        ("job,A,B\nx,1,2\ny,,\n", "row 3.*no machine"),
        ("job,A,B\nx,1,2\ny,1,2\nz,1", "row 4.*cut short"),
        ("job,A,B,relase\nx,1,2,3\n", "(?s)row 1, column D.*'release', misspelt"),
        ("job,A,Widgets\nx,1,2\n", "column B.*'Widgets'.*machines to choose from"),
        ("job,A,a2\nx,1,2,5\n", "row 2, column D.*no heading"),
        ("job,family,A\nx,red,1\ny,RED.,2\n", "row 3, column B: is 'RED.' the family 'red'"),
        ("job,family,A\nx,\u00e9,1\ny,e\u0301,2\n", "row 3, column B.*Spell them alike"),
        ("job;A\nx;1.234\n", "row 2, column B.*1.2340 or 1234"),
        ("job;A\nx;01.05.2024\n", "row 2, column B.*is a date"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusal(tmp_path, contents, message):
    with pytest.raises(ms.InputError, match=message) as caught:
        ms.read(path := saved(tmp_path, contents))
    assert str(caught.value).startswith(str(path))


def test_json_with_a_comment_is_not_taken_for_csv(tmp_path):
    with pytest.raises(ms.InputError, match="line 1, column 1: not valid JSON"):
        ms.read(saved(tmp_path, "// plant\n" + JSON % (1, ""), "plant.json"))


def test_unpacked_sizes_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr("milp_sched.io.tables.cells.workbook.MOST_WORKBOOK_BYTES", 1000)
    monkeypatch.setattr(text, "MOST_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "book", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 1001)
    for path in (tmp_path / "book", saved(tmp_path, gzip.compress(b" " * 1001))):
        with pytest.raises(ms.InputError, match="when unpacked"):
            ms.read(path)


def test_sol_claims_are_checked(tmp_path):
    instance = saved(tmp_path, VALLADA)
    assert ms.check(instance, saved(tmp_path, "2\n2 1 0\n0\n\nTotal makespan: 14\n", "a.sol")).valid
    wrong = ms.check(instance, saved(tmp_path, "2\n2 1 0\n0\n\nTotal makespan: 13\n", "a.sol"))
    assert wrong.violations == ["the claimed makespan is 13, but the schedule's is 14"]
    with pytest.raises(ms.InputError, match="line 2: there is no job 2"):
        ms.check(instance, saved(tmp_path, "2\n2 1 2\n0\n", "a.sol"))
