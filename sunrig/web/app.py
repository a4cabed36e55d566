"""Every route, and the guard that stands before it. docs/api.md describes them."""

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
from daq.service.service import Service
from sunrig.web.access import Access
from sunrig.web.description import describe
from sunrig.web.downloads import Downloads
from sunrig.web.live import Live
from sunrig.web.orders import Done, Orders
from sunrig.web.past import Past
from sunrig.web.replies import Body, RefusedError, as_json, body, failure
from sunrig.workspace.workspace import Workspace

_PAGE = Path(__file__).parent / "page"
_TYPES = {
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


class _Login(Body):
    password: str
    name: Annotated[str, Meta(max_length=40)] = ""


class App:
    def __init__(self, workspace: Workspace, service: Service, sim_socket: Path | None) -> None:
        self._events = service.events
        self._has_simulator = sim_socket is not None
        self._live = live = Live(service)
        self.access = Access(service)
        self.downloads = Downloads(workspace, live)
        self.wsgi = Bottle()
        self.wsgi.default_error_handler = _unrouted
        past, orders = Past(service.store, live), Orders(workspace, live, sim_socket)
        for_anyone: dict[str, Callable[..., object]] = {
            "GET /": lambda: _page_file("index.html"),
            "GET /page/<name>": _page_file,
            "GET /api/login": self._session,
            "POST /api/login": self._log_in,
            "POST /api/logout": self._log_out,
        }
        for_viewers: dict[str, Callable[[], object]] = {
            "status": live.status, "rig": self._rig, "today": live.today,
            "history": past.history, "events": past.events, "curves": past.curves,
            "export": self.downloads.csv, "report": self.downloads.report,
            "simulator": orders.simulator,
        }  # fmt: skip
        for_operators = {
            "tracker": orders.tracker, "pump": orders.pump, "reset": orders.reset,
            "clock": orders.clock, "note": orders.note,
            "simulator/fault": orders.fault, "simulator/speed": orders.speed,
        }  # fmt: skip
        for route, answer in for_anyone.items():
            method, path = route.split()
            self._add(method, path, answer)
        for name, look in for_viewers.items():
            self._add("GET", f"/api/{name}", partial(self._view, look))
        for name, order in for_operators.items():
            self._add("POST", f"/api/{name}", partial(self._obey, order))

    def _add(self, method: str, path: str, answer: Callable[..., object]) -> None:
        def guarded(**arguments: str) -> object:
            for name, value in _HEADERS.items():
                response.set_header(name, value)
            try:
                self.access.check_origin()
                reply = answer(**arguments)
            except SunrigError as error:
                return failure(error)
            except (sqlite3.Error, OSError, msgspec.DecodeError) as error:
                fix = "See `sunrig doctor`."
                return failure(RefusedError(500, f"The store cannot be used: {error}. {fix}"))
            return reply if isinstance(reply, bytes | io.IOBase) else as_json(reply)

        self.wsgi.route(path, method, guarded)

    def _view(self, look: Callable[[], object]) -> object:
        self.access.require_viewer()
        return look()

    def _obey(self, order: Callable[[], Done]) -> dict[str, str]:
        operator = self.access.require_operator()
        asked, answer = order()
        self._events.log("operator", f"{operator}: {asked}")
        self._events.save()
        return {"text": answer}

    def _rig(self) -> dict[str, Any]:
        setup = self._live.setup()
        described = describe(self._live.rig(), setup.units if setup else None)
        return described | {"has_simulator": self._has_simulator}

    def _session(self) -> dict[str, Any]:
        return {
            "operator": self.access.operator(),
            "needed_to_view": not self.access.is_local,
            "has_password": bool(self.access.password.stored),
        }

    def _log_in(self) -> dict[str, str]:
        login = body(_Login)
        if not login.name.isprintable():
            raise BadInputError("`name` must be plain text.")
        try:
            return {"token": self.access.log_in(login.password, login.name.strip())}
        finally:
            self._events.save()

    def _log_out(self) -> dict[str, str]:
        self.access.log_out()
        return {"text": "Logged out."}


def _page_file(name: str) -> bytes:
    if not (path := next((each for each in _PAGE.iterdir() if each.name == name), None)):
        raise RefusedError(404, "The page has no such file.")
    response.content_type = f"{_TYPES[path.suffix]}; charset=utf-8"
    return path.read_bytes()


def _unrouted(error: HTTPError) -> bytes:
    """Bottle's own pages are HTML, and quote the request."""
    return as_json({"error": f"{error.status_line}."})
