"""What a page says about a makespan schedule, and that it never claims more than still holds."""

import io
import json
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import milp_sched
from milp_sched.api.reporting import load_findings, plot, write_report
from milp_sched.cli import cli
from milp_sched.problems.fingerprint import fingerprint
from milp_sched.report.page import render_page


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(html)
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for key, value in attrs if key.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


def shop(names=("A", "B", "C"), machines=("M1", "M2"), b_on_m2=9, **more):
    times = [[4, 9], [3, b_on_m2], [9, 5]]
    jobs = [{"name": name, "processing": time} for name, time in zip(names, times)]
    return milp_sched.read({"problem": "makespan", "machines": machines, "jobs": jobs, "setup": 1, **more})


def best_order(instance):
    first, second, third = (job.name for job in instance.jobs)
    return dict(zip(instance.machines, [[first, second], [third]]))


def solved(instance, **changes):
    result = milp_sched.Result(
        problem="makespan",
        status="optimal",
        objective=8,
        bound=8,
        gap=0.0,
        method="exact",
        seed=0,
        seconds=1.0,
        schedule=milp_sched.check(instance, best_order(instance)).schedule,
        history=[[0.1, None, 6], [0.2, 13, 6], [0.5, 8, 8]],
        stats={"fingerprint": fingerprint(instance)},
    )
    return replace(result, **changes)


@pytest.fixture
def report(tmp_path):
    def page(instance, schedule):
        write_report(instance, schedule, tmp_path / "page.html")
        return Page((tmp_path / "page.html").read_text(encoding="utf-8"))

    return page


def stored(tmp_path, result):
    path = tmp_path / "result.json"
    path.write_text(json.dumps(result.to_dict()))
    return path


def test_page_has_every_part_and_needs_nothing_outside():
    page = Page(render_page(load_findings(shop(), solved(shop()))))
    parts = {
        "Makespan 8: proven optimal",
        "Gantt chart",
        "Machine loads",
        "Best and bound over time",
        "Work list",
    }
    assert parts <= set(page.texts)
    assert "B: 5 to 8, with a setup of 1" in page.text
    assert all(link.startswith(("#", "data:")) for link in page.links)


def test_proof_survives_a_file_and_a_new_name(report, tmp_path):
    assert "proven optimal" in report(shop(name="renamed"), stored(tmp_path, solved(shop()))).text


@pytest.mark.parametrize("changed", [{"b_on_m2": 1}, {"setup": [[0, 1, 1], [0, 0, 1], [1, 1, 0]]}])
def test_proof_is_dropped_when_data_that_the_schedule_does_not_use_changes(report, changed):
    text = report(shop(**changed), solved(shop())).text
    assert "Makespan 8: not known how far" in text and "the instance has changed" in text
    assert "proven optimal" not in text and "over time" not in text


@pytest.mark.parametrize("claims", [{"stats": {}}, {"bound": 9}, {"status": "infeasible"}])
def test_unsupported_proof_is_left_out(report, claims):
    text = report(shop(), solved(shop(), **claims)).text
    assert "Makespan 8: not known how far" in text and "proof is left out" in text


def test_edited_schedule_is_measured_against_the_bound(report):
    result = solved(shop())
    result.schedule[1].update(start=7, end=10)
    text = report(shop(), result).text
    assert "Makespan 10: within 20% of the best possible" in text
    assert "The stored makespan is 8" in text and "over time" not in text


def test_violations_replace_the_verdict(report):
    result = solved(shop())
    result.schedule[1].update(start=2, end=5)
    page = report(shop(), result)
    assert set(milp_sched.check(shop(), result.schedule).violations) <= set(page.texts)
    assert "Not a valid schedule: 1 violation" in page.texts and "In a violation" in page.texts
    assert "optimal" not in page.text


@pytest.mark.parametrize(
    ("status", "bound", "verdict"),
    [("unknown", 6, "makespan below 6"), ("infeasible", None, "No schedule exists")],
)
def test_result_without_a_schedule(report, status, bound, verdict):
    result = solved(
        shop(), status=status, objective=None, bound=bound, schedule=[], history=[[0, None, bound]]
    )
    text = report(shop(), result).text
    assert verdict in text and "violation" not in text and "Work list" not in text
    assert "No schedule" in plot(shop(), result).axes[0].get_title("left")


def test_names_stay_text(report, tmp_path):
    names, machines = ("<script>", "$x$ \\$", "Größe 塗装"), ("$\\oops{$", "</svg><img src=x>")
    instance = shop(names, machines, name="</title><script>")
    page = report(instance, best_order(instance))
    assert not {"script", "img"} & page.tags and {*names, *machines} <= set(page.texts)
    write_report(instance, best_order(instance), tmp_path / "chart.svg")
    assert {*names, *machines} <= set(ElementTree.parse(tmp_path / "chart.svg").getroot().itertext())


def test_plot_gives_a_png_and_names_its_kinds():
    image = io.BytesIO()
    plot(shop(machines=("$\\oops{$", "M2")), {"M2": ["A", "B", "C"]}, "loads").savefig(image, format="png")
    assert image.getvalue().startswith(b"\x89PNG")
    with pytest.raises(milp_sched.InputError, match="did you mean 'loads'"):
        plot(shop(), solved(shop()), "load")


@pytest.mark.parametrize(
    ("name", "rows", "status"),
    [("a.html", 3, 0), ("a.PNG", 3, 0), ("a.svg", 2, 1), ("a.pdf", 3, 2), ("no/a.html", 3, 2)],
)
def test_command(tmp_path, name, rows, status):
    (tmp_path / "shop.json").write_text(json.dumps(shop().to_dict()))
    result = stored(tmp_path, solved(shop(), schedule=solved(shop()).schedule[:rows]))
    ran = CliRunner().invoke(
        cli, ["report", str(tmp_path / "shop.json"), str(result), "-o", str(tmp_path / name)]
    )
    assert ran.exit_code == status, ran.output
    assert (tmp_path / name).exists() == (status != 2)


def test_a_crowded_chart_has_no_shape_for_each_job(monkeypatch):
    """Frames, due times and hatching for each of 20,000 jobs took longer than solving, and hid the bars."""
    monkeypatch.setattr("milp_sched.report.gantt.MOST_SHAPES", 10)

    def chart(count):
        jobs = [{"name": f"J{job}", "processing": 1, "due": job} for job in range(count)]
        week = {"problem": "shop", "machines": ["M"], "jobs": jobs, "breaks": [{"from": 5, "to": 6}]}
        page = render_page(load_findings(week, {"M": [job["name"] for job in jobs]}))
        return page[page.index("<svg") : page.index("</svg>")]

    plain, crowded = chart(10), chart(200)
    assert {"Late", "Break", "Due"} <= set(Page(plain).texts) and "pattern" in Page(plain).tags
    assert {"Late", "Break"} <= set(Page(crowded).texts) and "pattern" not in Page(crowded).tags
    assert "image" in Page(crowded).tags and crowded.count("<path") < 50
