"""Secrets come from the environment or a file of their own, never from the rig file."""

import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import SplitResult, urlsplit

from daq.config.alerts import SecretUrl, Server
from daq.config.loader import RigFile
from daq.core.errors import BadInputError
from daq.core.files import read_text


def influx_secret(rig_file: RigFile) -> str:
    """The password (1.x) or the token (2.x and 3), or "" if there is none."""
    influx = rig_file.rig.influxdb
    kind, file = (
        ("token", influx.token_file) if influx.bucket else ("password", influx.password_file)
    )
    origin, secret = _look_up(rig_file, "influxdb", kind, file)
    if influx.bucket and not secret.isascii():
        raise BadInputError(f"{origin}: must hold the token alone, on one line.")
    return secret


def alert_password(rig_file: RigFile, table: str, server: Server) -> str:
    """Return the password, or "" if the server needs no login."""
    if not server.username:
        return ""
    return _require(rig_file, table, "password", server.password_file)[1]


def alert_url(rig_file: RigFile, table: str, settings: SecretUrl) -> SplitResult:
    origin, secret = _require(rig_file, table, "url", settings.url_file)
    with suppress(ValueError):
        url = urlsplit(secret)
        is_plain = re.fullmatch(r"[!-~]+", secret)
        if is_plain and url.scheme in ("http", "https") and url.hostname and url.port != 0:
            return url
    raise BadInputError(f"{origin}: must hold a URL alone, as in https://example.org/abc.")


def _require(rig_file: RigFile, table: str, kind: str, file: str) -> tuple[str, str]:
    origin, secret = _look_up(rig_file, table, kind, file)
    if secret:
        return origin, secret
    if file:
        raise BadInputError(f"{origin}: is empty. Put the {kind} for [alerts.{table}] in it.")
    fix = f"Set {origin}, or name a file in alerts.{table}.{kind}_file."
    raise BadInputError(f"{rig_file.path}: [alerts.{table}] has no {kind}. {fix}")


def _look_up(rig_file: RigFile, table: str, kind: str, file: str) -> tuple[str, str]:
    """Return the variable or file that the secret comes from, and the secret."""
    origin = f"SUNRIG_{table}_{kind}".upper()
    secret = os.environ.get(origin, "").strip()
    if not secret and file:
        path = rig_file.path.parent / Path(file).expanduser()
        origin, secret = str(path), read_text(path, limit_mb=1).strip()
    if not secret.isprintable():
        raise BadInputError(f"{origin}: must hold the {kind} alone, on one line.")
    return origin, secret
