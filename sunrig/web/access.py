"""The dashboard's password and logins, and the checks against requests from other sites."""

import hashlib
import hmac
import ipaddress
import math
import re
import secrets
import socket
import threading
import time
import unicodedata
from pathlib import Path
from typing import NamedTuple

from bottle import request

from daq.config.rig import Web
from daq.core.errors import BadInputError, SunrigError
from daq.core.files import write_whole
from daq.service.event_log import EventLog
from sunrig.web.http_io import HttpStatusError

MAX_FAILURES = 5
_FAILURE_WINDOW_S = 300
_LIFETIME_S = 30 * 86400  # of a login
_MAX_LOGINS = 100
_MIN_LENGTH, _MAX_LENGTH = 8, 200
# PBKDF2 rather than scrypt, which needs more memory than the rest of this process.
_SCHEME, _ROUNDS = "pbkdf2-sha256", 600_000


class _LoginSession(NamedTuple):
    name: str
    hash: str  # of the password, so that a new password ends the login
    until_s: float


class AccessControl:
    """Decides who may view the rig (a viewer) and who may send commands (an operator)."""

    def __init__(self, web: Web, data_dir: Path, runtime_dir: Path, events: EventLog) -> None:
        self._events = events
        self.password = Password(data_dir)
        self.is_local = _is_loopback(web.address) and not web.names
        if not (self.is_local or self.password.stored):
            key = "web.names" if web.names else f"web.address = {web.address}"
            fix = "Run `sunrig passwd` first, with the same --data."
            raise BadInputError(
                f"With {key}, others can reach the dashboard, so it needs a password. {fix}"
            )
        self._names = _host_names(web, is_local=self.is_local)
        self.token = _load_or_create_token(runtime_dir / "web-token")
        self._logins: dict[str, _LoginSession] = {}
        self._failures: list[tuple[float, str]] = []
        self._checking = threading.Lock()

    def check_origin(self) -> None:
        """Refuse cross-site requests (CSRF) and unknown host names (DNS rebinding)."""
        host = request.environ.get("HTTP_HOST", "").lower()
        match = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?", host)
        name = (match[1] or match[2]) if match else ""
        if not (name in self._names or (_is_loopback(name) if self.is_local else _address(name))):
            raise HttpStatusError(403, "The rig does not know this host name. Add it to web.names.")
        origin = request.environ.get("HTTP_ORIGIN")
        site = request.environ.get("HTTP_SEC_FETCH_SITE", "none")
        # Another site may link to the front page.
        is_foreign = site not in ("none", "same-origin") and request.path != "/"
        if is_foreign or origin not in (None, f"http://{host}", f"https://{host}"):
            raise HttpStatusError(403, "The request comes from another site.")

    def operator(self) -> str | None:
        """The sender's name for the event log, or None if the sender is not logged in."""
        token, login = _bearer(), self._logins.get(_bearer())
        if hmac.compare_digest(token.encode(), self.token.encode()):
            return f"the token's holder at {_peer()}"
        if login and time.monotonic() < login.until_s and login.hash == self.password.stored:
            return f"{login.name or 'someone'} at {_peer()}"
        return None

    def require_operator(self) -> str:
        if operator := self.operator():
            return operator
        raise HttpStatusError(401, "Log in first.")

    def require_viewer(self) -> None:
        if not self.is_local:
            self.require_operator()

    def log_in(self, password: str, name: str) -> str:
        if not (stored := self.password.stored):
            raise HttpStatusError(401, "No password is set. Run `sunrig passwd` on the rig.")
        # One at a time, or parallel guesses could exceed the limit and occupy every thread.
        if not self._checking.acquire(blocking=False):
            raise HttpStatusError(429, "Another login is being checked. Try again.", 1)
        try:
            self._check_password(password)
            token = secrets.token_urlsafe(32)
            self._logins[token] = _LoginSession(name, stored, time.monotonic() + _LIFETIME_S)
            for oldest in list(self._logins)[:-_MAX_LOGINS]:
                self._logins.pop(oldest, None)
        finally:
            self._checking.release()
        self._events.log("login", f"{name or 'someone'} at {_peer()} logged in")
        return token

    def log_out(self) -> None:
        self._logins.pop(_bearer(), None)

    def _check_password(self, password: str) -> None:
        now_s = time.monotonic()
        self._failures = [each for each in self._failures if each[0] > now_s]
        expiry_times = [until_s for until_s, peer in self._failures if peer == _peer()]
        if len(expiry_times) >= MAX_FAILURES:
            wait_s = math.ceil(expiry_times[0] - now_s)
            raise HttpStatusError(429, f"Too many wrong passwords. Wait {wait_s} s.", wait_s)
        if not self.password.matches(password):
            self._failures.append((now_s + _FAILURE_WINDOW_S, _peer()))
            if len(expiry_times) + 1 == MAX_FAILURES:
                text = f"{MAX_FAILURES} wrong passwords from {_peer()}"
                self._events.log("login", text, "warning")
            raise HttpStatusError(401, "That is not the password.")


def _load_or_create_token(path: Path) -> str:
    """In the runtime folder, so that a printed link survives a restart but not a reboot."""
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
    # Not bottle's remote_addr, which accepts any X-Forwarded-For.
    return str(_address(request.environ["REMOTE_ADDR"].partition("%")[0]) or "an unknown address")


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address is not None and address.is_loopback


class Password:
    """The password file in the data folder. It holds only a salted hash."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / "web-password"

    @property
    def stored(self) -> str:
        """The saved hash, or an empty string if no password is set."""
        try:
            return self.path.read_text(errors="replace").strip()
        except FileNotFoundError:
            return ""

    def set(self, password: str) -> None:
        if (
            not (_MIN_LENGTH <= len(password) <= _MAX_LENGTH and password.isprintable())
            or "\ufffd" in password
        ):
            raise BadInputError(
                f"Use a password of {_MIN_LENGTH} to {_MAX_LENGTH} printable characters."
            )
        salt = secrets.token_hex(16)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_secret(self.path, f"{_SCHEME}${_ROUNDS}${salt}${_hash(password, salt, _ROUNDS)}")

    def matches(self, password: str) -> bool:
        try:
            _, rounds, salt, wanted = self.stored.split("$")
            return hmac.compare_digest(_hash(password, salt, int(rounds)).encode(), wanted.encode())
        except (ValueError, OverflowError):
            raise SunrigError(f"{self.path} is damaged. Run `sunrig passwd`.") from None


def write_secret(path: Path, text: str) -> None:
    """Readable by the owner and the folder's group, who can already command the daemons."""
    if not path.exists():
        path.touch()
        path.chmod(0o640)
    write_whole(path, f"{text}\n".encode())  # it takes the mode of the file that it replaces


def _hash(password: str, salt: str, rounds: int) -> str:
    # Phones and terminals compose accents differently.
    plain = unicodedata.normalize("NFKC", password).encode()
    return hashlib.pbkdf2_hmac("sha256", plain, salt.encode(), rounds).hex()
