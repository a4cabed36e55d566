"""HTTP for webhooks, ntfy and the heartbeat. Redirects are not followed: the URL is a secret."""

import base64
import ssl
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import SplitResult, unquote_to_bytes

from daq.alerts.message import TIMEOUT_S, DeliveryError, Message, connection_error

_LONGEST_NTFY_BYTES = 4000  # from 4096, ntfy makes an attachment of it


class HttpEndpoint:
    def __init__(self, url: SplitResult, simulated: bool) -> None:
        self._host = url.hostname or ""
        self._tls = ssl.create_default_context() if url.scheme == "https" else None
        self._port = url.port or (443 if self._tls else 80)
        self._target = (url.path or "/") + (f"?{url.query}" if url.query else "")
        self._headers = {"User-Agent": "sunrig (simulated)" if simulated else "sunrig"}
        if url.username or url.password:
            login = unquote_to_bytes(f"{url.username or ''}:{url.password or ''}")
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"

    def get(self) -> None:
        self._request("GET", None, {})

    def post_json(self, message: Message) -> None:
        self._request("POST", message.as_json(), {"Content-Type": "application/json"})

    def post_to_ntfy(self, message: Message) -> None:
        headers = {
            "Content-Type": "text/plain; charset=utf-8",
            "Title": _as_header(message.title),
            "Priority": "high" if message.is_urgent else "default",
        }
        body = message.text.encode()
        if len(body) > _LONGEST_NTFY_BYTES:
            body = f"{body[:_LONGEST_NTFY_BYTES].decode(errors='ignore')}…".encode()
        self._request("POST", body, headers)

    def _request(self, method: str, body: bytes | None, headers: dict[str, str]) -> None:
        try:
            with closing(self._connect()) as connection:
                connection.request(method, self._target, body, self._headers | headers)
                with connection.getresponse() as response:
                    status = response.status
        except (OSError, HTTPException, ValueError) as error:
            raise connection_error(error, self._host) from None
        if status // 100 != 2:
            is_busy = status == 429 or status >= 500
            fix = "It is busy or broken." if is_busy else "Check the URL, and any login in it."
            raise DeliveryError(f"It answered {status}. {fix}")

    def _connect(self) -> HTTPConnection:
        if self._tls:
            return HTTPSConnection(self._host, self._port, timeout=TIMEOUT_S, context=self._tls)
        return HTTPConnection(self._host, self._port, timeout=TIMEOUT_S)


def _as_header(text: str) -> str:
    """ntfy decodes RFC 2047, so text that merely looks like it must be encoded too."""
    if text.isascii() and text.isprintable() and "=?" not in text:
        return text
    return f"=?UTF-8?B?{base64.b64encode(text.encode()).decode()}?="
