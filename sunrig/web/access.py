"""Who may look, and who may act.

A login is a bearer token and never a cookie, so no other site can make a browser send it.
"""

import hmac
import ipaddress
import math
import re
import secrets
import socket
import threading
import time
from typing import NamedTuple

from bottle import request

from daq.config.web import Web
from daq.core.errors import BadInputError
from daq.service.service import Service
from sunrig.web.password import Password, write_secret
from sunrig.web.replies import RefusedError

MOST_FAILURES = 5
_FAILURES_COUNT_FOR_S = 300
_LOGIN_LASTS_S = 30 * 86400
_MOST_LOGINS = 100


class _Login(NamedTuple):
    name: str
    password: str  # the stored hash, so that a new password ends the login
    until_s: float


class Access:
    def __init__(self, service: Service) -> None:
        web = service.rig.web
        self._events = service.events
        self.password = Password(service.store.path.parent)
        self.is_local = _is_loopback(web.address) and not web.names
        if not (self.is_local or self.password.stored):
            key = "web.names" if web.names else f"web.address = {web.address}"
            fix = "Run `sunrig passwd` first, with the same --data."
            raise BadInputError(
                f"With {key}, others can reach the page, so it needs a password. {fix}"
            )
        self._names = _host_names(web, is_local=self.is_local)
        self.token = _standing_token(service)
        self._logins: dict[str, _Login] = {}
        self._failures: list[tuple[float, str]] = []
        self._checking = threading.Lock()

    def check_origin(self) -> None:
        """Another site's page may send requests here, or even point its own name here."""
        host = request.environ.get("HTTP_HOST", "").lower()
        match = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?", host)
        name = (match[1] or match[2]) if match else ""
        if not (name in self._names or (_is_loopback(name) if self.is_local else _address(name))):
            raise RefusedError(403, "The rig does not know this host name. Add it to web.names.")
        origin = request.environ.get("HTTP_ORIGIN")
        site = request.environ.get("HTTP_SEC_FETCH_SITE", "none")
        is_foreign = (
            site not in ("none", "same-origin") and request.path != "/"
        )  # links may lead in
        if is_foreign or origin not in (None, f"http://{host}", f"https://{host}"):
            raise RefusedError(403, "The request comes from another site.")

    def operator(self) -> str | None:
        """Who is logged in, as the events name them."""
        token, login = _bearer(), self._logins.get(_bearer())
        if hmac.compare_digest(token.encode(), self.token.encode()):
            return f"the token's holder at {_peer()}"
        if login and time.monotonic() < login.until_s and login.password == self.password.stored:
            return f"{login.name or 'someone'} at {_peer()}"
        return None

    def require_operator(self) -> str:
        if operator := self.operator():
            return operator
        raise RefusedError(401, "Log in first.")

    def require_viewer(self) -> None:
        if not self.is_local:
            self.require_operator()

    def log_in(self, word: str, name: str) -> str:
        if not (stored := self.password.stored):
            raise RefusedError(401, "No password is set. Run `sunrig passwd` on the rig.")
        # One at a time, or guesses made together would outrun their count and take every thread.
        if not self._checking.acquire(blocking=False):
            raise RefusedError(429, "Another login is being checked. Try again.", 1)
        try:
            self._check_password(word)
            token = secrets.token_urlsafe(32)
            self._logins[token] = _Login(name, stored, time.monotonic() + _LOGIN_LASTS_S)
            for oldest in list(self._logins)[:-_MOST_LOGINS]:
                self._logins.pop(oldest, None)
        finally:
            self._checking.release()
        self._events.log("login", f"{name or 'someone'} at {_peer()} logged in")
        return token

    def log_out(self) -> None:
        self._logins.pop(_bearer(), None)

    def _check_password(self, word: str) -> None:
        now_s = time.monotonic()
        self._failures = [each for each in self._failures if each[0] > now_s]
        count_until = [until_s for until_s, peer in self._failures if peer == _peer()]
        if len(count_until) >= MOST_FAILURES:
            wait_s = math.ceil(count_until[0] - now_s)
            raise RefusedError(429, f"Too many wrong passwords. Wait {wait_s} s.", wait_s)
        if not self.password.matches(word):
            self._failures.append((now_s + _FAILURES_COUNT_FOR_S, _peer()))
            if len(count_until) + 1 == MOST_FAILURES:
                text = f"{MOST_FAILURES} wrong passwords from {_peer()}"
                self._events.log("login", text, "warning")
            raise RefusedError(401, "That is not the password.")


def _standing_token(service: Service) -> str:
    """Kept in the runtime folder, so that a printed link outlasts a restart but not a reboot."""
    path = service.shared_state.directory / "web-token"
    token = path.read_text(errors="replace").strip() if path.exists() else ""
    if not re.fullmatch(r"[\w-]{43}", token, re.ASCII):
        write_secret(path, token := secrets.token_urlsafe(32))
    return token


def _host_names(web: Web, *, is_local: bool) -> set[str]:
    own = socket.gethostname().lower()
    short = own.partition(".")[0]
    others = () if is_local else (own, short, f"{short}.local", *map(str.lower, web.names))
    return {"localhost", *others}


def _bearer() -> str:
    scheme, _, token = request.environ.get("HTTP_AUTHORIZATION", "").partition(" ")
    return str(token.strip()) if scheme.lower() == "bearer" else ""


def _peer() -> str:
    # Not bottle's remote_addr, which believes any X-Forwarded-For.
    return str(_address(request.environ["REMOTE_ADDR"].partition("%")[0]) or "an unknown address")


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address is not None and address.is_loopback
