"""What one destination is owed, and how much of it may go at once."""

import msgspec

from daq.alerts.alert import Alert, merged

_MOST_ONE_BY_ONE = 10
_MOST_WAITING = 50
_BURST = 6  # messages about one name, after which it earns one more each hour
_HOUR_S = 3600


class Outbox(msgspec.Struct):
    waiting: list[Alert] = []
    rested_at: dict[str, float] = {}  # when each name will have its whole burst again, in UTC

    def add(self, alert: Alert) -> None:
        self.waiting.append(alert)
        if len(self.waiting) > _MOST_WAITING:
            self.waiting = merged(self.waiting)

    def next_batch(self, utc: float) -> list[Alert]:
        """The alerts of the next message. One name's chatter never holds up another's."""
        # A latched alarm cannot flap, since it comes again only after a reset.
        latched = {alert.name for alert in self.waiting if alert.latched and alert.kind == "alarm"}
        due = [a for a in self.waiting if a.name in latched or self._allowance(a.name, utc) >= 1]
        if not due or len(due) > _MOST_ONE_BY_ONE:
            return due
        alike = [alert for alert in due if alert.name == due[0].name]
        return alike if len(alike) > self._allowance(due[0].name, utc) else alike[:1]

    def mark_delivered(self, batch: list[Alert], utc: float) -> None:
        delivered = {alert.id for alert in batch}
        self.waiting = [alert for alert in self.waiting if alert.id not in delivered]
        for name in {alert.name for alert in batch}:
            spent = min(_BURST - self._allowance(name, utc) + 1, _BURST)
            self.rested_at[name] = utc + spent * _HOUR_S

    def _allowance(self, name: str, utc: float) -> float:
        spent = (self.rested_at.get(name, utc) - utc) / _HOUR_S
        # More than a burst can be spent only if the clock has stepped back. That must not gag us.
        return _BURST - spent if 0 < spent <= _BURST + 1 else _BURST
