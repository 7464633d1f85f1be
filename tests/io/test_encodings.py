"""What we do with the detector's answer, and with `--encoding`. How well it detects is not tested."""

import pytest

import milp_sched as ms

TABLE = "job,A\nŁódź,1\nŚruba,2\n"


@pytest.fixture
def orders(tmp_path):
    (tmp_path / "orders.csv").write_bytes(TABLE.encode("cp1250"))
    return tmp_path / "orders.csv"


def detect_as(monkeypatch, name):
    monkeypatch.setattr("chardet.detect", lambda data, **settings: {"encoding": name})


@pytest.mark.parametrize(("guess", "first"), [("cp1250", "Łódź"), ("cp1252", "£ódŸ")])
def test_a_guess_is_used_and_shown_with_a_word_as_read(orders, monkeypatch, caplog, guess, first):
    detect_as(monkeypatch, guess)
    assert ms.read(orders).jobs[0].name == first
    assert f"read as {guess}, it has {first!r}. If that is wrong, give --encoding" in caplog.text


def test_the_option_overrides_the_guess_without_a_note(orders, monkeypatch, caplog):
    detect_as(monkeypatch, "cp1252")
    assert [job.name for job in ms.read(orders, encoding="cp1250").jobs] == ["Łódź", "Śruba"]
    assert "--encoding" not in caplog.text


def test_a_wrong_option_is_refused_with_the_line(orders):
    with pytest.raises(ms.InputError, match="line 2: is not utf-8 text"):
        ms.read(orders, encoding="utf-8")


def test_a_file_with_no_encoding_is_refused(orders, monkeypatch):
    detect_as(monkeypatch, None)
    with pytest.raises(ms.InputError, match="is not text"):
        ms.read(orders)
