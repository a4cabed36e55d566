"""The table of routes, with the access check for each. docs/api.md describes them."""

import io
import sqlite3
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import msgspec
from bottle import Bottle, HTTPError, response
from msgspec import Meta

from daq.core.errors import BadInputError, SunrigError
from daq.hardware.clock import Clock
from daq.service.event_log import EventLog
from sunrig.web.access import AccessControl
from sunrig.web.commands import CommandOutcome, CommandRoutes
from sunrig.web.downloads import DownloadRoutes
from sunrig.web.http_io import HttpStatusError, RequestBody, error_reply, json_reply, read_body
from sunrig.web.live import LiveData
from sunrig.web.queries import QueryRoutes
from sunrig.workspace.workspace import Workspace

_STATIC_FOLDER = Path(__file__).parent / "page"
_CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self';"
    " img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none';"
    " frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class _LoginBody(RequestBody):
    password: str
    name: Annotated[str, Meta(max_length=40)] = ""


class App:
    """The WSGI application: the dashboard's static files and the JSON API."""

    def __init__(
        self, workspace: Workspace, clock: Clock, events: EventLog, sim_socket: Path | None
    ) -> None:
        rig, store, shared_state = workspace.rig, workspace.store, workspace.shared_state
        live = LiveData(rig, store, shared_state, clock)
        self._events = events
        self.access = AccessControl(rig.web, store.path.parent, shared_state.directory, events)
        self.downloads = DownloadRoutes(workspace.data_dir, live)
        self.wsgi = Bottle()
        self.wsgi.default_error_handler = _bottle_error
        queries, commands = QueryRoutes(store, live), CommandRoutes(workspace, live, sim_socket)
        for_anyone: dict[str, Callable[..., object]] = {
            "GET /": lambda: _static_file("index.html"),
            "GET /page/<name>": _static_file,
            "GET /api/login": self._session,
            "POST /api/login": self._log_in,
            "POST /api/logout": self._log_out,
        }
        for_viewers: dict[str, Callable[[], object]] = {
            "status": live.status, "today": live.today,
            "rig": lambda: live.describe_rig() | {"has_simulator": sim_socket is not None},
            "history": queries.history, "events": queries.events, "curves": queries.curves,
            "export": self.downloads.csv, "report": self.downloads.report,
            "simulator": commands.simulator,
        }  # fmt: skip
        for_operators = {
            "tracker": commands.tracker, "pump": commands.pump, "reset": commands.reset,
            "clock": commands.clock, "note": commands.note,
            "simulator/fault": commands.fault, "simulator/speed": commands.speed,
        }  # fmt: skip
        for route, handler in for_anyone.items():
            method, path = route.split()
            self._add(method, path, handler)
        for name, handler in for_viewers.items():
            self._add("GET", f"/api/{name}", partial(self._view, handler))
        for name, command in for_operators.items():
            self._add("POST", f"/api/{name}", partial(self._run_command, command))

    def _add(self, method: str, path: str, handler: Callable[..., object]) -> None:
        def guarded(**arguments: str) -> object:
            for name, value in _HEADERS.items():
                response.set_header(name, value)
            try:
                self.access.check_origin()
                reply = handler(**arguments)
            except SunrigError as error:
                return error_reply(error)
            except (sqlite3.Error, OSError, msgspec.DecodeError) as error:
                text = f"The store cannot be used: {error}. See `sunrig doctor`."
                return error_reply(HttpStatusError(500, text))
            return reply if isinstance(reply, bytes | io.IOBase) else json_reply(reply)

        self.wsgi.route(path, method, guarded)

    def _view(self, handler: Callable[[], object]) -> object:
        self.access.require_viewer()
        return handler()

    def _run_command(self, command: Callable[[], CommandOutcome]) -> dict[str, str]:
        operator = self.access.require_operator()
        logged, answer = command()
        self._events.log("operator", f"{operator}: {logged}")
        self._events.save()
        return {"text": answer}

    def _session(self) -> dict[str, Any]:
        return {
            "operator": self.access.operator(),
            "needed_to_view": not self.access.is_local,
            "has_password": bool(self.access.password.stored),
        }

    def _log_in(self) -> dict[str, str]:
        login = read_body(_LoginBody)
        if not login.name.isprintable():
            raise BadInputError("`name` must be plain text.")
        try:
            return {"token": self.access.log_in(login.password, login.name.strip())}
        finally:
            self._events.save()

    def _log_out(self) -> dict[str, str]:
        self.access.log_out()
        return {"text": "Logged out."}


def _static_file(name: str) -> bytes:
    if not (path := next((each for each in _STATIC_FOLDER.iterdir() if each.name == name), None)):
        raise HttpStatusError(404, "The dashboard has no such file.")
    response.content_type = f"{_CONTENT_TYPES[path.suffix]}; charset=utf-8"
    return path.read_bytes()


def _bottle_error(error: HTTPError) -> bytes:
    """Replaces Bottle's own error pages, which are HTML and quote the request."""
    return json_reply({"error": f"{error.status_line}."})
