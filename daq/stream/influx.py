"""One write to InfluxDB, or one query, through influxdb-client's transport.

Its write_api cannot reach 1.x, and its batching drops points silently, so neither is used.
"""

import base64
import gzip
from collections.abc import Sequence
from typing import Any

import msgspec
from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from daq.config.rig import InfluxDb
from daq.core.errors import SunrigError
from daq.stream.sender import UNREACHABLE, Reply

_TIMEOUT_MS = 15_000  # well within the watchdog
_QUERY_TIMEOUT_MS = 600_000  # to count years of points
_LONGEST_RETRY_AFTER_S = 3600


class Influx:
    def __init__(self, settings: InfluxDb, secret: str) -> None:
        self._headers = {"Content-Type": "text/plain; charset=utf-8", "Content-Encoding": "gzip"}
        if settings.bucket:
            self._path, target = "/api/v2/write", {"bucket": settings.bucket, "org": settings.org}
            login = secret
            if secret:
                self._headers["Authorization"] = f"Token {secret}"
        else:
            self._path, target = "/write", {"db": settings.database}
            login = base64.b64encode(f"{settings.username}:{secret}".encode()).decode()
            if settings.username:
                self._headers["Authorization"] = f"Basic {login}"
        self._secrets = (login, secret) if secret else ()
        target["precision"] = "ns"
        self._query = [(key, value) for key, value in target.items() if value]
        self._database = settings.bucket or settings.database
        self._client = InfluxDBClient(settings.url, timeout=_TIMEOUT_MS)

    def post(self, lines: Sequence[str]) -> Reply:
        body = gzip.compress("\n".join(lines).encode(), compresslevel=3)
        try:
            _, status, _ = self._client.api_client.call_api(
                self._path, "POST", query_params=self._query, header_params=dict(self._headers),
                body=body,
            )  # fmt: skip
        except ApiException as error:
            wait = str(error.retry_after or "")
            wait_s = min(int(wait), _LONGEST_RETRY_AFTER_S) if wait.isdecimal() else None
            text = self._redacted(error.body or error.reason)
            return Reply(error.status or UNREACHABLE, text, wait_s)
        except (HTTPError, OSError, ValueError) as error:
            return Reply(UNREACHABLE, self._redacted(error.__cause__ or error))
        return Reply(status)

    def query(self, statement: str, values: dict[str, str]) -> list[dict[str, Any]]:
        """Run an InfluxQL statement and return its series, with `values` bound to its $names."""
        parameters = {
            "db": self._database, "q": statement, "epoch": "ns",
            "params": msgspec.json.encode(values).decode(),
        }  # fmt: skip
        login = {key: text for key, text in self._headers.items() if key == "Authorization"}
        try:
            reply, _, _ = self._client.api_client.call_api(
                "/query", "GET", query_params=list(parameters.items()), header_params=login,
                _preload_content=False, _request_timeout=_QUERY_TIMEOUT_MS,
            )  # fmt: skip
            (result,) = msgspec.json.decode(reply.data)["results"]
            if "error" not in result:
                return list(result.get("series", ()))
            cause = result["error"]
        except ApiException as error:
            cause = f"{error.status} {error.body or error.reason}"
        except (msgspec.DecodeError, LookupError, TypeError):
            cause = "the reply is not InfluxDB's"
        except (HTTPError, OSError, ValueError) as error:
            cause = error.__cause__ or error
        fix = "Check the [influxdb] table, and that the login may read."
        raise SunrigError(f"InfluxDB cannot be read: {self._redacted(cause)}. {fix}")

    def _redacted(self, message: object) -> str:
        """Shorten a message to one line, and remove the login, which some proxies echo."""
        text = str(message)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return " ".join(text.split())[:300]
