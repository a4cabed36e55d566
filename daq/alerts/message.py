"""Alerts, and the messages that carry them: one alert each, or many as a digest."""

import hashlib
import os
from collections.abc import Iterable
from datetime import datetime
from typing import Literal, NamedTuple

import msgspec
from msgspec.structs import replace

from daq.config.rig import Rig
from daq.core.errors import SunrigError

# An incident is a fault that ended before it could be reported, so no "cleared" alert follows it.
AlertKind = Literal["alarm", "cleared", "incident", "summary", "test"]

_LABELS = {"alarm": "ALARM ", "cleared": "cleared ", "incident": "incident "}
_SIMULATED = "This comes from a simulated rig."
TIMEOUT_S = 20


class Alert(msgspec.Struct, frozen=True):
    """One occurrence to notify people of. Its field names are saved in alerts.json."""

    kind: AlertKind
    name: str
    text: str
    utc: float
    trusted: bool  # whether the clock was synchronised at that time
    latched: bool = False
    id: str = msgspec.field(default_factory=lambda: os.urandom(12).hex())
    earlier: int = 0  # how many earlier occurrences have been merged into it

    @property
    def times(self) -> int:
        """How often it happened. The clearing of an alarm does not count."""
        return self.earlier + (self.kind != "cleared")


def merge_by_name(alerts: Iterable[Alert]) -> list[Alert]:
    """Keep the latest alert of each name, with a count of the earlier ones."""
    latest: dict[str, Alert] = {}
    for alert in alerts:
        before = latest.pop(alert.name, None)
        latest[alert.name] = replace(alert, earlier=alert.earlier + (before.times if before else 0))
    return list(latest.values())


class Message(NamedTuple):
    """What is sent to a destination in one request."""

    rig: Rig
    simulated: bool
    alerts: list[Alert]

    @classmethod
    def of(cls, rig: Rig, alerts: list[Alert], *, simulated: bool) -> "Message":
        """Put active alarms first, because a phone shows only the start of a message."""
        ordered = sorted(merge_by_name(alerts), key=lambda alert: alert.kind != "alarm")
        return cls(rig, simulated, ordered)

    @property
    def id(self) -> str:
        """The same for every retry, so that a receiver can drop duplicates."""
        return hashlib.sha256("".join(alert.id for alert in self.alerts).encode()).hexdigest()[:24]

    @property
    def kind(self) -> str:
        first, *others = self.alerts
        return "digest" if others or first.earlier else first.kind

    @property
    def is_urgent(self) -> bool:
        return any(alert.kind in ("alarm", "incident") for alert in self.alerts)

    @property
    def title(self) -> str:
        subject = _heading(self.alerts[0])
        if others := len(self.alerts) - 1:
            subject += f", and {others} more"
        return f"{'[simulated] ' * self.simulated}{self.rig.name}: {subject}"

    @property
    def text(self) -> str:
        paragraphs = [self._paragraph(alert) for alert in self.alerts]
        return "\n\n".join([_SIMULATED] * self.simulated + paragraphs)

    def as_json(self) -> bytes:
        alerts = [
            {
                "kind": alert.kind,
                "name": alert.name,
                "text": alert.text,
                "time": self._local_time(alert).isoformat(timespec="seconds"),
                "time_trusted": alert.trusted,
                "latched": alert.latched,
                "times": alert.times,
            }
            for alert in self.alerts
        ]
        origin = {"id": self.id, "rig": self.rig.name, "simulated": self.simulated}
        content = {"kind": self.kind, "title": self.title, "text": self.text}
        return msgspec.json.encode(origin | content | {"alerts": alerts})

    def _paragraph(self, alert: Alert) -> str:
        caveat = "" if alert.trusted else " (unverified)"
        text = f"It was: {alert.text}" if alert.kind == "cleared" else alert.text
        if alert.latched and alert.kind == "alarm":
            text += " Then run `sunrig reset`."
        return f"{self._local_time(alert):%Y-%m-%d %H:%M %Z}{caveat}, {_heading(alert)}\n{text}"

    def _local_time(self, alert: Alert) -> datetime:
        return datetime.fromtimestamp(alert.utc, self.rig.site.zone)


def _heading(alert: Alert) -> str:
    heading = _LABELS.get(alert.kind, "") + alert.name
    if not alert.earlier:
        return heading
    return f"{heading} ({alert.times} times)" if alert.times > 1 else f"{heading} (once)"


class DeliveryError(SunrigError):
    """The message was not delivered, and should be retried. The text never has a secret."""


class PartlyDeliveredError(DeliveryError):
    """Some recipients have the message, so a retry would send it to them twice."""


def connection_error(error: Exception, host: str) -> DeliveryError:
    """Quote only the operating system's text, since a library or server may repeat the secret."""
    if reason := getattr(error, "verify_message", None):
        cause = str(reason).replace(host, "its name").rstrip(".")
        return DeliveryError(f"Its certificate is refused ({cause}). Check it, and the clock.")
    if isinstance(error, TimeoutError):
        return DeliveryError("It did not answer in time. Check its address and the network.")
    if isinstance(error, OSError) and error.strerror and type(error).__module__ != "ssl":
        cause = error.strerror
        return DeliveryError(f"It cannot be reached ({cause}). Check its address and the network.")
    return DeliveryError(
        "It closed the connection, or uses another protocol. Check its port and its TLS setting."
    )
