"""Alerts in words: one on its own, or many as a digest."""

import hashlib
from datetime import datetime
from typing import NamedTuple

import msgspec

from daq.alerts.alert import Alert, merged
from daq.config.rig import Rig

_LABELS = {"alarm": "ALARM ", "cleared": "cleared ", "incident": "incident "}
_SIMULATED = "This comes from a simulated rig."


class Message(NamedTuple):
    rig: Rig
    simulated: bool
    alerts: list[Alert]

    @classmethod
    def of(cls, rig: Rig, alerts: list[Alert], *, simulated: bool) -> "Message":
        """Alarms that stand come first, where a phone shows them."""
        return cls(rig, simulated, sorted(merged(alerts), key=lambda alert: alert.kind != "alarm"))

    @property
    def id(self) -> str:
        """The same at each try, so that a receiver can drop a repeat."""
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
                "time": self._moment(alert).isoformat(timespec="seconds"),
                "time_trusted": alert.trusted,
                "latched": alert.latched,
                "times": alert.times,
            }
            for alert in self.alerts
        ]
        origin = {"id": self.id, "rig": self.rig.name, "simulated": self.simulated}
        words = {"kind": self.kind, "title": self.title, "text": self.text}
        return msgspec.json.encode(origin | words | {"alerts": alerts})

    def _paragraph(self, alert: Alert) -> str:
        doubt = "" if alert.trusted else " (unverified)"
        text = f"It was: {alert.text}" if alert.kind == "cleared" else alert.text
        if alert.latched and alert.kind == "alarm":
            text += " Then run `sunrig reset`."
        return f"{self._moment(alert):%Y-%m-%d %H:%M %Z}{doubt}, {_heading(alert)}\n{text}"

    def _moment(self, alert: Alert) -> datetime:
        return datetime.fromtimestamp(alert.utc, self.rig.site.zone)


def _heading(alert: Alert) -> str:
    heading = _LABELS.get(alert.kind, "") + alert.name
    if not alert.earlier:
        return heading
    return f"{heading} ({alert.times} times)" if alert.times > 1 else f"{heading} (once)"
