"""A user's script with every public name, for `mypy --strict`."""

import milp_sched as ms


def size(instance: ms.Instance) -> float:
    if isinstance(instance, ms.ShopInstance):
        return sum(job.late_cost for job in instance.jobs if job.due is not None) + len(instance.breaks)
    if isinstance(instance, ms.CostInstance):
        return instance.jobs[0].waiting_cost
    if isinstance(instance, ms.BurnInInstance):
        return instance.days * instance.jobs[0].quantity
    return instance.periods if isinstance(instance, ms.BatchInstance) else len(instance.jobs)


def follow(progress: ms.Progress) -> None:
    print(progress.seconds + 1, progress.gap)


def main() -> None:
    plant: ms.MakespanInstance = ms.generate("makespan", jobs=5)
    result: ms.Result = ms.solve(plant, time_limit=1, progress=follow)
    proven: ms.BoundResult = ms.bound(plant.to_dict())
    checked: ms.CheckResult = ms.check(plant, {plant.machines[0]: [job.name for job in plant.jobs]})
    order: ms.MachineOrder = ms.sequence_jobs(plant, plant.machines[0], ["J1", "J2"])
    ms.write("plan.csv", plant, checked)
    ms.write_report(plant, result, "plan.html")
    ms.plot(plant, result.to_frame()).savefig("plan.png")
    try:
        model = ms.build_model(plant, "tran")
        ms.export_model(model, "model.lp")
        print(ms.solve_model(model, solver="scip", warm_start=result).status, ms.read_solution(model).valid)
    except ms.ModelTooLargeError as error:
        print(error.faults[0].message)
    except ms.InputError as error:
        print(error.source)
    week = ms.read("week.xlsx", start="2027-01-04 06:00", columns={"Ex-works": "due"}, machines=3)
    again: ms.RushResult = ms.replan(week, "plan.xlsx", "Tue 09:00", down=[("M1", "now", 500)])
    rushed = ms.rush("lines.json", again, [{"name": "Rush"}])
    print(size(week), proven.bound, order.end, rushed.moved, again.result.objective)
    changes: ms.PlanDiff = ms.diff("plan.xlsx", again)
    print(changes.named("newly_late"), changes.orders[0].moves[0].after)
    routed: ms.ShopInstance = ms.make_shop([ms.order("A", ms.operation("Saw", {"M1": 5}))])
    print(routed.jobs[0].order)
    front: ms.Front = ms.front(plant, ["makespan", {"setup": 2, "flow": 1}])
    point: ms.FrontPoint = front.points[0]
    print(front.complete, point.values[0] + 1, ms.check(plant, point).valid)
    seen: ms.Inspection = ms.inspect("week.xlsx", start="2027-01-04 06:00")
    question: ms.Question = seen.questions[0]
    answer: ms.Answer = question.answers[0]
    print(question.text, answer.label, answer.added_to({}))
    print(plant.jobs[0].due)  # type: ignore[attr-defined]
    print(ms.no_such_name)  # type: ignore[attr-defined]
