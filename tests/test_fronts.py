"""A complete front is that of enumeration, and an incomplete one claims nothing false."""

import json
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import openpyxl
import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.cli import cli
from milp_sched.engine.front import capped, explore
from milp_sched.engine.front.archive import Archive
from milp_sched.engine.front.axes import Plane, parse_axes
from tests.schedules import every_schedule
from tests.shop import order_truth
from tests.solvers.variants import small

pytestmark = pytest.mark.xdist_group("shop")


def undominated(pairs, signs=(1, 1)):
    kept = []
    for pair in sorted(pairs, key=lambda own: (signs[0] * own[0], signs[1] * own[1])):
        if not kept or signs[1] * pair[1] < signs[1] * kept[-1][1]:
            kept.append(pair)
    return [pytest.approx(list(map(float, pair)), rel=1e-12) for pair in kept]


def measured(instance, checked):
    """The checker's measures, with those of a batch schedule worked out from its rows."""
    if instance.problem == "makespan":
        flow = sum(
            row["end"] - instance.jobs[instance.job_index[row["job"]]].release for row in checked.schedule
        )
        return {
            "makespan": checked.objective,
            "setup": checked.details["total_setup"],
            "flow": round(flow, 6),
        }
    if instance.problem != "batch":
        return checked.details
    jobs = [(instance.jobs[instance.job_index[row["job"]]], row) for row in checked.schedule]
    revenue = sum(job.weight * job.modes[row["mode"] - 1].profit[row["start"] - 1] for job, row in jobs)
    return {"profit": checked.objective, "revenue": revenue, "setup_cost": revenue - checked.objective}


def values_of(instance, checked, axes):
    measures = measured(instance, checked)
    return [round(sum(weight * measures[name] for name, weight in axis.items()), 9) for axis in axes]


def assert_is_front(found, expected):
    assert [point.values for point in found.points] == expected
    assert found.complete and all(point.proven for point in found.points)


def burn_in(seed, **keys):
    return ms.generate("burn-in", jobs=4, machines=1, days=2, load=0.3, seed=seed, **keys)


def batch(seed):
    data = small("batch", seed).to_dict()
    rng = random.Random(seed)
    size = range(len(data["families"]))
    return ms.read(data | {"setup": 0, "setup_cost": [[rng.randint(1, 9) for _ in size] for _ in size]})


CASES = {
    "makespan": (lambda seed: ms.generate("makespan", jobs=5, machines=2, seed=seed), "makespan", "setup"),
    "plant": (lambda seed: ms.generate("makespan", "plant", jobs=5, machines=2, seed=seed), "flow", "setup"),
    "cost": (lambda seed: small("cost", seed), "handling_cost", "late_cost"),
    "sum": (lambda seed: small("cost", seed), {"waiting_cost": 0.5, "late_cost": 1.25}, "handling_cost"),
    "burn-in": (burn_in, "latest_finishes", "imbalance"),
    "left out": (
        lambda seed: burn_in(seed, penalty=2.5),
        {"latest_finishes": 1, "imbalance": 0.01},
        "unscheduled_cost",
    ),
    "batch": (batch, "revenue", "setup_cost"),
    "profit": (batch, "setup_cost", "profit"),
}


@pytest.fixture(params=["proofs first", "searches first"])
def either_order(request, monkeypatch):
    if request.param == "searches first":
        monkeypatch.setattr(capped, "PARAMS", replace(capped.PARAMS, most_tiny_jobs=0))


@pytest.mark.parametrize("name", CASES)
def test_the_front_of_every_problem_is_that_of_enumeration(name, either_order):
    make, *given = CASES[name]
    axes = [{own: 1} if isinstance(own, str) else own for own in given]
    signs = [-1 if own in ("revenue", "profit") else 1 for own in given]
    sizes = Counter()
    for seed in (1, 2):
        instance = make(seed)
        found = ms.front(instance, given, threads=seed)
        every = [values_of(instance, checked, axes) for checked in every_schedule(instance)]
        assert_is_front(found, undominated(every, signs))
        for point in found.points:
            assert (checked := ms.check(instance, point)) and checked.objective == point.result.objective
            assert values_of(instance, checked, axes) == pytest.approx(point.values)
        sizes[len(found.points)] += 1
    assert max(sizes) > 1


@pytest.mark.parametrize("seed", range(10))
def test_so_is_that_of_a_shop_of_orders(seed, either_order):
    instance = order_truth.mixed(seed)
    rng = random.Random(seed)
    first = ("makespan", "max_lateness", "setup")[seed % 3]
    second = rng.choice([name for name in order_truth.MEASURES if name != first])
    axes = [{first: 1}, {second: 1, "skipped": 3}][:: rng.choice((1, -1))]
    every = order_truth.OrderEnumeration(instance.to_dict(), int(instance.tick * order_truth.ONE))
    pairs = [
        [Fraction(sum(own[name] * axis[name] for name in axis), order_truth.ONE**2) for axis in axes]
        for _, own in every.outcomes()
    ]
    found = ms.front(instance, axes, threads=1 + seed % 2)
    assert_is_front(found, undominated(pairs))
    assert all(ms.check(instance, point) for point in found.points)


def example():
    return ms.generate("makespan", jobs=5, machines=2, seed=2)


def test_without_proofs_nothing_is_claimed(monkeypatch):
    exact = [point.values for point in ms.front(example(), "makespan,setup").points]
    monkeypatch.setattr(explore._Explorer, "_prove", lambda *given: 0)
    found = ms.front(example(), "makespan,setup", time_limit=float("inf"), threads=1)
    assert found.points and not found.complete and not any(point.proven for point in found.points)
    assert all(any(a <= own.values[0] and b <= own.values[1] for a, b in exact) for own in found.points)
    hasty = ms.front(example(), "makespan,setup", time_limit=0)
    assert len(hasty.points) == 1 and not hasty.complete and ms.check(example(), hasty.points[0])


def test_a_gap_closes_only_with_a_proof_that_covers_it_and_a_refuted_proof_voids_all():
    shop = ms.read(example(), objective="makespan")
    plane = Plane(shop, parse_axes("shop", "makespan,setup"))
    first, second, *_ = ms.front(shop, "makespan,setup").points
    archive = Archive(plane, lambda rows: plane.problem.check(shop, rows))
    assert archive.offer(second.schedule) and not archive.offer(second.schedule)
    makespan, setup = second.values
    archive.prove_free(makespan, setup)
    archive.prove_free(float("inf"), setup - 1)
    assert len(archive.open_gaps()) == 2 and not archive.is_proven(archive.points[0])
    archive.prove_free(float("inf"), setup)
    archive.prove_capped(makespan)
    assert not archive.open_gaps() and archive.is_proven(archive.points[0])
    assert archive.offer(first.schedule) and archive.is_contradicted and len(archive.open_gaps()) == 3


def test_no_schedule_and_work_that_is_free_to_leave_out():
    jobs = [{"name": name, "processing": 3, "deadline": 4} for name in "AB"]
    shop = {"problem": "shop", "machines": ["M"], "jobs": jobs}
    found = ms.front(shop, "makespan,flow")
    assert (found.points, found.complete, found.verdict) == ([], True, "No schedule exists.")
    assert found.to_frame().empty and found.plot()
    found = ms.front(shop | {"jobs": [job | {"skip_cost": 1} for job in jobs]}, "makespan,flow")
    assert found.points[0].values == [0, 0] and "makespan+skipped" in found.notes[0]


@pytest.mark.parametrize(
    ("problem", "objectives", "message"),
    [
        ("makespan", "makespan", "needs two measures"),
        ("makespan", None, "needs two measures"),
        ("makespan", ["flow", "setup", "makespan"], "needs two measures"),
        ("makespan", ["flow,setup", "makespan"], "one measure"),
        ("makespan", "makespan,setups", "did you mean 'setup'"),
        ("makespan", "setup,2*setup", "two different"),
        ("makespan", "0*flow,setup", "above 0"),
        ("cost", "makespan,late_cost", "handling_cost"),
        ("batch", "revenue+setup_cost,profit", "cannot mix"),
    ],
)
def test_bad_measures_are_refused(problem, objectives, message):
    with pytest.raises(ms.InputError, match=message):
        ms.front(small(problem, 1), objectives)


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ms.write("a.json", example())
    ms.write("a.xlsx", example())

    def run(*words):
        return CliRunner().invoke(cli, ["front", "a.json", *words], catch_exceptions=False)

    files = [f"-of.{kind}" for kind in ("json", "csv", "xlsx", "svg", "png")]
    printed = json.loads(run("--objective=setup,makespan", "--json", *files).stdout)
    points = printed["points"]
    assert printed["complete"] and printed == json.loads((tmp_path / "f.json").read_text())
    for point in points:
        checked = ms.check("a.json", point["schedule"])
        assert checked and point["values"] == [checked.details["total_setup"], checked.objective]
    lines = (tmp_path / "f.csv").read_text("utf-8-sig").splitlines()
    assert lines[0] == "point,setup,makespan,proven" and len(lines) == 1 + len(points)
    assert openpyxl.load_workbook("f.xlsx")["Schedules"].max_row == 1 + 5 * len(points)
    assert "the complete front" in (tmp_path / "f.svg").read_text()
    assert (
        f"{len(points)} points: the complete front." in run("--objective=setup,makespan", "-of.xlsx").stdout
    )
    for words, message in (
        ([], "Missing option '--objective'"),
        (["--objective=setup,makespan", "-oa.json"], "would be lost"),
        (["--objective=setup,makespan", "-oa.xlsx"], "would be lost"),
        (["--objective=setup,makespan", "-of.sol"], "must end in"),
    ):
        refused = run(*words)
        assert refused.exit_code == 2 and message in refused.output
