"""The public function for the trade-off between two measures, and what it returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from milp_sched.api.inputs import FilePath, InstanceLike, as_shop, read
from milp_sched.api.solving import refuse_model
from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT, Options, new_run
from milp_sched.problems import get_problem
from milp_sched.problems.format import FORMAT, Row
from milp_sched.result import Result
from milp_sched.run import Ledger, clock, constructed
from milp_sched.run.supervisor import supervise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from milp_sched.engine.front.archive import Archive
    from milp_sched.engine.front.axes import Axis
    from milp_sched.problems.base import Verdict
    from milp_sched.problems.schema import Instance

FRONT_FORMATS = (".json", ".csv", ".xlsx", ".png", ".svg")
SKIP_COSTS = ("skipped", "unscheduled_cost")
"""The measures that charge for leaving work out."""


@dataclass(frozen=True, kw_only=True)
class FrontPoint:
    """A checked schedule on a front. It goes wherever a schedule does, as in `write` and `plot`.

    Attributes:
        values: Its two measures, in the order in which they were asked for.
        proven: Whether it is proven that no schedule is better in one measure and no worse in the other.
        result: The schedule as a `Result`, with the instance's own objective and all the checker's measures.
    """

    values: list[float]
    proven: bool
    result: Result = field(repr=False)

    @property
    def schedule(self) -> list[Row]:
        """A row for each job that runs."""
        return self.result.schedule

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        own = {"values": self.values, "proven": self.proven}
        return own | {"schedule": self.schedule, "unscheduled": self.result.unscheduled}


@dataclass(frozen=True, kw_only=True)
class Front:
    """The trade-off between two measures.

    Attributes:
        instance: The instance that it is for.
        objectives: The names of the two measures.
        points: The schedules, of which none dominates another, from the best in the first measure to the best
            in the second.
        complete: Whether it is proven that every schedule is equalled or dominated by one of the points.
            A complete front with no point says that no schedule exists.
        seed: The seed of the random choices.
        seconds: The wall time that it took, without compiling.
        interrupted: Whether Ctrl-C ended the run.
        notes: Remarks for the user.
    """

    instance: Instance = field(repr=False)
    objectives: list[str]
    points: list[FrontPoint]
    complete: bool
    seed: int
    seconds: float
    interrupted: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> str:
        """A sentence on how much is proven."""
        from milp_sched.plans.figures import count

        if not self.points:
            return "No schedule exists." if self.complete else "No schedule was found in the time."
        points = count(len(self.points), "point")
        if self.complete:
            return f"{points}: the complete front."
        return (
            f"{points}, {sum(own.proven for own in self.points)} proven: not known to be the complete front."
        )

    @property
    def headings(self) -> list[str]:
        """The names of the measures, with their units where they have any."""
        from milp_sched.plans.figures import unit_of

        return [
            f"{name} ({unit})" if (unit := unit_of(self.instance, name)) else name for name in self.objectives
        ]

    def to_rows(self) -> list[Row]:
        """Return the table of the points: each one's number from 1, its values and whether it is proven."""
        return [
            {"point": number, **dict(zip(self.objectives, point.values)), "proven": point.proven}
            for number, point in enumerate(self.points, 1)
        ]

    def to_frame(self) -> Any:
        """Return that table as a pandas `DataFrame`."""
        import pandas

        return pandas.DataFrame(self.to_rows(), columns=["point", *self.objectives, "proven"])

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        about = {"format": FORMAT, "problem": self.instance.problem, "instance": self.instance.name}
        keys = ("objectives", "complete", "seed", "seconds", "interrupted", "notes")
        points = [point.to_dict() for point in self.points]
        return about | {key: getattr(self, key) for key in keys} | {"points": points}

    def plot(self) -> Figure:
        """Return a Matplotlib figure of the points, with the verdict as its title."""
        from milp_sched.report.front import draw_front

        points = [(*point.values, point.proven) for point in self.points]
        return draw_front(self.headings, points, self.verdict)

    def write(self, path: FilePath, *, force: bool = False) -> None:
        """Save the front. A failure changes no file.

        Args:
            path: A .json file for everything, .csv for the table, .xlsx for the table and the schedules, or
                .png or .svg for the plot.
            force: Replace a workbook even if it is no earlier front, so that its sheets are lost.

        Raises:
            InputError: The path has another extension, cannot be written, or holds such a workbook.
        """
        from milp_sched.io.fronts import check_front_output, write_front
        from milp_sched.io.text import extension

        check_front_output(path, FRONT_FORMATS, force)
        if extension(path) in (".png", ".svg"):
            from milp_sched.report.style import save_figure

            save_figure(self.plot(), path)
        else:
            table = [["point", *self.objectives, "proven"], *(list(row.values()) for row in self.to_rows())]
            write_front(path, self.instance, self.to_dict(), table, [point.result for point in self.points])

    def _repr_html_(self) -> str:
        return f"<p><b>{self.verdict}</b></p>{self.to_frame().to_html(max_rows=20, index=False)}"


def front(
    instance: InstanceLike,
    objectives: str | Sequence[str | Mapping[str, float]],
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
) -> Front:
    """Find the schedules that cannot gain in one measure without losing in another.

    It ends once the front is proven complete. At the time limit, or at Ctrl-C, it returns the points so far,
    which are spread from end to end.

    Args:
        instance: An instance, or anything that `read` takes.
        objectives: Two measures, as in `["makespan", "setup"]` or `"makespan,setup"`. Either may be a sum,
            as in `"2*lateness+setup"` or `{"lateness": 2, "setup": 1}`. A shop or makespan instance has
            the measures of a shop's objective. Cost has "handling_cost", "waiting_cost" and "late_cost".
            Burn-in has "latest_finishes", "imbalance" and "unscheduled_cost". Batch has "setup_cost", and
            "revenue" and "profit", which are maximised.
        time_limit: The most seconds of wall time.
        seed: The seed of all random choices.
        threads: How many threads to use. By default, all cores that the process may use.

    Returns:
        The `points`, each with its `values` and its checked `schedule`, and whether they are proven
        `complete`.

    Raises:
        InputError: The instance or a setting is not valid, or the objectives are not two of its measures.
    """
    options = Options(time_limit=time_limit, seed=seed, threads=threads)
    refuse_model(instance, "front", "Give it the instance, or solve the model under a cap with solve_model")
    return run_front(read(instance), objectives, options)


def run_front(instance: Instance, objectives: object, options: Options) -> Front:
    """Do what `front` does, for a validated instance and settings."""
    from milp_sched.engine.front.archive import Archive
    from milp_sched.engine.front.axes import Plane, parse_axes
    from milp_sched.engine.front.explore import explore

    problem = get_problem(instance.problem)
    solved = as_shop(instance, "") if instance.problem == "makespan" else instance
    axes = parse_axes(solved.problem, objectives)
    plane = Plane(solved, axes)

    def check(rows: Sequence[Row]) -> Verdict:
        keys = problem.row_type.model_fields
        return problem.check(instance, [{key: row[key] for key in row if key in keys} for row in rows])

    archive = Archive(plane, check)
    quick = get_catalogue(solved.problem).bounds["quick"]
    run = new_run(plane.instances[0], options, quick)
    if (plan := run.once(constructed)) is not None:
        archive.offer(plane.problem.check(run.instance, plane.problem.to_rows(run.instance, plan)).rows)

    def work() -> None:
        quick.perform(run)
        if run.ledger.infeasible:
            archive.prove_capped(float("inf"))
        else:
            explore(run.phase(ledger=Ledger(run.instance)), archive)

    interrupted = supervise(run, work)
    with archive.lock:
        return Front(
            instance=instance,
            objectives=[axis.name for axis in axes],
            points=_points(instance, archive, axes, options.seed),
            complete=not archive.open_gaps(),
            seed=options.seed,
            seconds=round(clock.now() - options.started, 3),
            interrupted=interrupted,
            notes=[*run.ledger.notes, *_notes(archive)],
        )


def _points(instance: Instance, archive: Archive, axes: Sequence[Axis], seed: int) -> list[FrontPoint]:
    """Return the archive's points in the user's units and order."""
    from milp_sched.problems.numbers import plain

    order = 1 if archive.plane.axes[0] is axes[0] else -1
    points = []
    for point in archive.points[::order]:
        verdict = point.verdict
        result = Result(
            problem=instance.problem,
            instance=instance.name,
            unit=instance.unit,
            origin=instance.origin,
            status="feasible",
            objective=plain(verdict.objective or 0),
            bound=None,
            gap=None,
            method="front",
            seed=seed,
            seconds=0,
            schedule=instance.with_info(verdict.rows),
            unscheduled=verdict.unscheduled,
            details=verdict.details,
        )
        values = [plain(axis.unit * value) for axis, value in zip(axes, (point.capped, point.free)[::order])]
        points.append(FrontPoint(values=values, proven=archive.is_proven(point), result=result))
    return points


def _notes(archive: Archive) -> list[str]:
    notes = []
    plane = archive.plane
    if archive.is_contradicted:
        notes.append("A checked schedule contradicts a proof, so none is used. Please report this bug.")
    is_charged = plane.problem.maximize or any(axis.weights.keys() & SKIP_COSTS for axis in plane.axes)
    if not is_charged and any(point.verdict.unscheduled for point in archive.points):
        name = SKIP_COSTS[plane.problem.name != "shop"]
        notes.append(
            f"Jobs are left out, since neither measure charges for that. Add {name} to one, as in "
            f"{plane.axes[0].name}+{name}."
        )
    return notes
