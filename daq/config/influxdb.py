"""The [influxdb] table."""

from collections.abc import Iterator
from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta

from daq.core.problems import Problem
from daq.core.quantities import Section


class InfluxDb(Section, frozen=True):
    url: str = ""
    database: str = ""
    username: str = ""
    password_file: str = ""
    bucket: str = ""
    org: str = ""
    token_file: str = ""
    batch_lines: Annotated[int, Meta(ge=1, le=50_000)] = 5000

    @property
    def destination(self) -> str:
        """Identifies the server, to which the whole store is sent. Empty if there is none."""
        parts = (self.url.rstrip("/"), self.org, self.bucket, self.database)
        return " ".join(filter(None, parts)) if self.url else ""

    def problems(self) -> Iterator[Problem]:
        key = ("influxdb", "url")
        if not self.url:
            return
        # The URL is never quoted back, since it may hold a password.
        try:
            url = urlsplit(self.url)
            well_formed = url.scheme in ("http", "https") and url.hostname and url.port != 0
        except ValueError:
            well_formed = False
        if "@" in self.url or "?" in self.url:
            yield Problem(key, "must hold no login or query; use username and password_file")
        elif not well_formed or " " in self.url:
            yield Problem(key, 'must look like "http://localhost:8086"')
        if bool(self.database) == bool(self.bucket):
            yield Problem(
                key, "needs either influxdb.database (1.x) or influxdb.bucket (2.x and 3)"
            )
