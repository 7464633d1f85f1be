"""What each address of the page shows or does. A form leads on to a page that can be reloaded."""

from __future__ import annotations

import io
from functools import partial
from pathlib import Path
from typing import Any

from flask import Blueprint, abort, current_app, redirect, render_template, request, send_file, url_for
from werkzeug import Response

import milp_sched as ms
from milp_sched.api.replanning import TIME_LIMIT as REPLAN_TIME_LIMIT
from milp_sched.api.replanning import orders_after_news
from milp_sched.engine.solve import DEFAULT_TIME_LIMIT
from milp_sched.errors import InputError
from milp_sched.web import forms, uploads
from milp_sched.web.desk import Desk, Export, Plan, Step
from milp_sched.web.examples import EXAMPLES, FOLDER, MONDAY
from milp_sched.web.progress import standing_of

pages = Blueprint("pages", __name__)


def _desk() -> Desk:
    return current_app.config["DESK"]


def _export(number: int) -> Export:
    return _desk().exports.get(number) or abort(404, f"There is no file {number}.")


def _plan(number: int) -> Plan:
    return _desk().plans.get(number) or abort(404, f"There is no plan {number}.")


def _finished(number: int) -> Plan:
    if not (plan := _plan(number)).has_schedule:
        raise InputError(f"Plan {number} has no schedule.")
    return plan


def _go_to(page: str, number: int) -> Response:
    return redirect(url_for(f".{page}", number=number), 303)


@pages.get("/")
def start() -> str:
    return render_template("start.html", examples=EXAMPLES)


@pages.post("/files")
def open_file() -> Response:
    """Open an upload. With a saved plan, it is a fresh export that goes on from there."""
    before = None
    if "plan" in request.files:
        before = uploads.save(request.files.getlist("plan"), _desk().new_folder()).data
    files = [*request.files.getlist("files"), *request.files.getlist("mapping")]
    upload = uploads.save(files, _desk().new_folder())
    return _open(Export(path=upload.data, before=before), _mapping_step(upload))


@pages.post("/examples/<name>")
def open_example(name: str) -> Response:
    example = EXAMPLES.get(name) or abort(404, "There is no such example.")
    steps = [Step(f"The plan starts at {MONDAY}.", {"start": MONDAY})] if example.later else []
    return _open(Export(path=FOLDER / example.file, example=example), steps)


@pages.post("/plans/<int:number>/export")
def open_fresh_export(number: int) -> Response:
    """Open the next export, which is read with the mapping of the plan's own."""
    plan = _finished(number)
    steps = []
    if plan.seen.mapping:
        steps = [Step(f"It is read like {plan.export.path.name}.", {"mapping": plan.seen.mapping})]
    if "example" in request.form and (example := plan.export.example):
        return _open(Export(path=FOLDER / example.later, before=plan, example=example), steps)
    upload = uploads.save(request.files.getlist("files"), _desk().new_folder())
    if upload.data.suffix.lower() not in {".xlsx", ".csv", plan.export.path.suffix.lower()}:
        steps = []  # only tables have a mapping
    return _open(Export(path=upload.data, before=plan), _mapping_step(upload) or steps)


def _mapping_step(upload: uploads.Upload) -> list[Step]:
    if upload.mapping is None:
        return []
    return [Step(f"It is read with {upload.mapping.name}.", {"mapping": upload.mapping})]


def _open(export: Export, steps: list[Step]) -> Response:
    export.read(steps)
    _desk().add(export)
    return _go_to("sheets", export.number)


@pages.get("/files/<int:number>")
def sheets(number: int) -> str:
    export = _export(number)
    instance = export.seen.instance
    return render_template(
        "sheets.html",
        export=export,
        seen=export.seen,
        summary=export.seen.account.summary(instance)[0] if instance else "",
        meanings=forms.MEANINGS,
        in_plain_words=forms.in_plain_words,
        now=forms.now_field(instance, export) if instance else None,
        time_limit=DEFAULT_TIME_LIMIT if export.before is None else REPLAN_TIME_LIMIT,
    )


@pages.post("/files/<int:number>/answers")
def answer(number: int) -> Response:
    export = _export(number)
    export.read([*export.steps, forms.step_of(request.form, export)])
    return _go_to("sheets", number)


@pages.post("/files/<int:number>/undo")
def undo(number: int) -> Response:
    export = _export(number)
    export.read(export.steps[:-1])
    return _go_to("sheets", number)


@pages.post("/files/<int:number>/solve")
def solve(number: int) -> Response:
    export = _export(number)
    if (instance := export.seen.instance) is None:
        raise InputError("The file still has questions or errors.")
    source = export.source(export.keywords)
    plan = Plan(
        title=export.path.name,
        export=export,
        source=source,
        seen=export.seen,
        instance=instance,
        time_limit=forms.time_limit(request.form),
        before=export.before if isinstance(export.before, Plan) else None,
    )
    if export.old_plan is None:
        _desk().start(plan, partial(ms.solve, instance))
    else:
        _desk().start(plan, partial(ms.replan, source, export.old_plan, request.form["now"], fresh=True))
    return _go_to("plan", plan.number)


@pages.post("/plans/<int:number>/news")
def replan(number: int) -> Response:
    """Plan again after downtime, an extra shift or new orders."""
    old = _finished(number)
    assert old.result is not None
    title, news = forms.news_of(request.form, request.files, _desk().new_folder())
    plan = Plan(
        title=title,
        export=old.export,
        source=old.source,
        seen=old.seen,
        instance=old.instance,
        time_limit=forms.time_limit(request.form),
        before=old,
    )
    shop: Any = old.instance
    if "add" in news and "now" in old.result.stats:
        shop, news["add"] = orders_after_news(old.source, shop, news["add"])
    elif "add" in news:
        shop = old.source
    _desk().start(plan, partial(ms.replan, shop, old.result, request.form["now"], **news))
    return _go_to("plan", plan.number)


@pages.get("/plans/<int:number>")
def plan(number: int) -> str:
    plan = _plan(number)
    if not plan.done.is_set():
        return render_template("progress.html", plan=plan, standing=standing_of(plan))
    return render_template(
        "plan.html",
        plan=plan,
        now=forms.now_field(plan.instance, plan),
        order_form=forms.order_form(plan),
        time_limit=REPLAN_TIME_LIMIT,
    )


@pages.get("/plans/<int:number>/progress")
def progress(number: int) -> dict[str, Any]:
    return standing_of(_plan(number))


@pages.post("/plans/<int:number>/stop")
def stop(number: int) -> Response:
    _plan(number).stop.set()
    return _go_to("plan", number)


@pages.get("/plans/<int:number>/<any('plan.xlsx', 'plan.json', 'report.html', 'data.json'):name>")
def download(number: int, name: str) -> Response:
    """Send the plan, or as `data.json` the instance that it is for, with all the news."""
    plan = _plan(number)
    if plan.result is None:
        raise InputError(f"Plan {number} is not ready.")
    path = _desk().new_folder() / name
    with _desk().drawing:
        ms.write(path, plan.instance, None if name == "data.json" else plan.result)
    return _sent(path, f"{plan.export.path.stem}-{path.stem}-{number}{path.suffix}")


@pages.get("/<any(files, plans):kind>/<int:number>/mapping.json")
def mapping(kind: str, number: int) -> Response:
    seen = (_export(number) if kind == "files" else _plan(number)).seen
    path = _desk().new_folder() / "mapping.json"
    seen.save_mapping(path)
    return _sent(path, path.name)


def _sent(path: Path, name: str) -> Response:
    """Return a file for the browser to save, and delete it here."""
    contents = io.BytesIO(path.read_bytes())
    path.unlink()
    return send_file(contents, as_attachment=True, download_name=name)
