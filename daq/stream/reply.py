"""The server's reply to one write request."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

UNREACHABLE = 0
_FIXES = {
    400: "It rejects every line. Check influxdb.url, and org or database.",
    401: "Check the token, or the username and password.",
    403: "Give this login the right to write there.",
    404: "Create the database or bucket, or correct its name. InfluxDB 1.x needs `database`.",
}


class Reply(NamedTuple):
    status: int
    text: str = ""
    retry_after_s: float | None = None

    @property
    def needs_operator(self) -> bool:
        return self.status in _FIXES

    @property
    def is_busy(self) -> bool:
        return self.status == 429 or self.status >= 500

    def explain(self) -> str:
        if self.status == UNREACHABLE:
            return f"InfluxDB cannot be reached ({self.text}). Check influxdb.url and the network."
        fix = _FIXES.get(self.status, "The data is kept, and will be sent again.")
        return f"InfluxDB answered {self.status} {self.text}".rstrip(". ") + f". {fix}"


Post = Callable[[Sequence[str]], Reply]
