"""Serves the page to one person on this computer.

Three guards keep everybody else out. The server listens on the loopback address only. Every address begins
with a secret token, so that another user of the computer cannot guess it; a cookie would also be sent to any
other port. And a request that names another host or origin, as one from a web site does, is refused.
"""

from __future__ import annotations

import logging
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import waitress
from flask import Flask, Response, abort, g, redirect, render_template, request
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

from milp_sched.errors import InputError
from milp_sched.plans.figures import count
from milp_sched.report.page import style_sheet
from milp_sched.web import views
from milp_sched.web.desk import Desk
from milp_sched.web.uploads import MOST_BYTES, TOO_LARGE

LOOPBACK = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
NOT_ADMITTED = "Open the whole address that `milp-sched serve` printed. It is new at each start."


class Listener(NamedTuple):
    """A server that has its port, and answers once its `server.run()` is called."""

    server: Any
    address: str
    """Of the page, with its token."""
    ticket: str
    """An address that leads to the page only once. It is for the command line of a browser, which other
    users of the computer can read."""


@contextmanager
def listening(port: int) -> Iterator[Listener]:
    """Take a port, or with 0 any that is free. Afterwards, stop any run and delete the uploaded files."""
    token = secrets.token_urlsafe(24)
    ticket = secrets.token_urlsafe(24)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request has to wait
    with tempfile.TemporaryDirectory(prefix="milp-sched-") as folder:
        desk = Desk(Path(folder))
        app = make_app(desk, token, ticket)
        try:
            # An upload that is somewhat too large still reaches the app, which answers in plain words.
            server = waitress.create_server(
                app, host=LOOPBACK, port=port, max_request_body_size=4 * MOST_BYTES
            )
        except OSError as error:
            raise InputError(f"--port {port}: {error.strerror}; choose another, or leave it out") from None
        root = f"http://{LOOPBACK}:{server.effective_port}"
        try:
            yield Listener(server, address=f"{root}/{token}/", ticket=f"{root}/{ticket}")
        finally:
            desk.close()
            server.close()


def make_app(desk: Desk, token: str, ticket: str) -> Flask:
    """Return the application, with all its addresses under the token."""
    app = Flask(__name__, static_url_path=f"/{token}/static")
    app.config.update(MAX_CONTENT_LENGTH=MOST_BYTES, DESK=desk)
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(desk=desk, report_style=style_sheet(), count=count)
    app.jinja_env.globals.update(most_bytes=MOST_BYTES, too_large=TOO_LARGE)
    app.register_blueprint(views.pages, url_prefix=f"/{token}")
    tickets = {f"/{ticket}"}

    @app.before_request
    def admit() -> Any:
        is_own_host = request.headers.get("Host", "").partition(":")[0] in (LOOPBACK, "localhost")
        if not is_own_host or request.headers.get("Origin") not in (None, f"http://{request.host}"):
            return _refusal("The page answers only itself, on this computer.")
        if request.path in tickets:
            tickets.clear()
            return redirect(f"/{token}/")
        if not secrets.compare_digest(request.path.split("/")[1].encode(), token.encode()):
            return _refusal(NOT_ADMITTED)
        g.is_admitted = True
        if (request.content_length or 0) > MOST_BYTES:
            abort(413)
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    @app.errorhandler(Exception)
    def explain(error: Exception) -> Response | tuple[str, int]:
        if "is_admitted" not in g:
            return _refusal(NOT_ADMITTED)
        if isinstance(error, HTTPException):
            status = error.code or 500
            message = TOO_LARGE if status == 413 else error.description
        else:
            status = 400 if isinstance(error, InputError) else 500
            message = desk.in_words(error)
        return render_template("message.html", message=message), status

    return app


def _refusal(reason: str) -> Response:
    """Return plain text, since a page's links would give the token away."""
    return Response(reason, status=403, mimetype="text/plain")
