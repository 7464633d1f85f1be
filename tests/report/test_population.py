"""The chart of the population's spread shows what the result holds."""

import pytest

import milp_sched as ms

TITLE = "Spread of the population"
LEVELS = ("best", "lower_whisker", "lower_quartile", "median", "upper_quartile", "upper_whisker", "worst")


@pytest.fixture(scope="module")
def solved():
    instance = ms.generate("cost", jobs=12)
    return instance, ms.solve(instance, "ea", iterations=30, time_limit=120).to_dict()


def with_records(result, records):
    return {**result, "stats": {**result["stats"], "population": records}}


def page(instance, result, folder):
    ms.write_report(instance, result, folder / "page.html")
    return (folder / "page.html").read_text(encoding="utf-8")


def test_a_box_has_its_levels(solved):
    instance, result = solved
    record = {"generation": 500, **dict(zip(LEVELS, (1, 10, 12, 13, 15, 18, 18)))}
    axes = ms.plot(instance, with_records(result, [record]), "population").axes[0]
    assert {y for line in axes.lines for y in line.get_ydata()} == {1, 10, 12, 13, 15, 18}
    assert [list(line.get_xydata()[0]) for line in axes.lines if line.get_marker() == "o"] == [[500, 1]]


def test_the_report_of_a_run_has_the_chart(solved, tmp_path):
    assert TITLE in page(*solved, tmp_path)


@pytest.mark.parametrize("records", [None, "x", [3, {"generation": 1}]])
def test_without_whole_records_there_is_no_chart(solved, tmp_path, records):
    instance, result = solved
    assert TITLE not in page(instance, with_records(result, records), tmp_path)
