"""One thing that is worth telling."""

import os
from collections.abc import Iterable
from typing import Literal

import msgspec
from msgspec.structs import replace

# An incident is a fault that was over before it could be told, so no clearing follows it.
Kind = Literal["alarm", "cleared", "incident", "summary", "test"]


class Alert(msgspec.Struct, frozen=True):
    kind: Kind
    name: str
    text: str
    utc: float
    trusted: bool  # whether anything vouched for that time
    latched: bool = False
    id: str = msgspec.field(default_factory=lambda: os.urandom(12).hex())
    earlier: int = 0  # how many earlier occurrences have been merged into it

    @property
    def times(self) -> int:
        """How often it happened. A clearing is no occurrence."""
        return self.earlier + (self.kind != "cleared")


def merged(alerts: Iterable[Alert]) -> list[Alert]:
    """The latest of each name, which counts those before it."""
    latest: dict[str, Alert] = {}
    for alert in alerts:
        before = latest.pop(alert.name, None)
        latest[alert.name] = replace(alert, earlier=alert.earlier + (before.times if before else 0))
    return list(latest.values())
