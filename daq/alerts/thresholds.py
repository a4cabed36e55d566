"""The user's own limits, each of which raises an alarm like any other."""

from daq.config.alerts import Threshold
from daq.core.quantities import format_duration


class Limit:
    """Both tripping and releasing take good readings that agree for the whole hold."""

    def __init__(self, name: str, settings: Threshold, unit: str) -> None:
        self.alarm_name = f"threshold-{name}"
        self.channel = settings.channel
        self.complaint: str | None = None  # while it is tripped
        self._settings = settings
        self._unit = f" {unit}" if unit else ""
        self._changing_since: float | None = None

    def update(self, value: float | None, now_s: float) -> None:
        """An unknown value changes nothing."""
        if value is None:
            return
        complaint = self._complain(value)
        if bool(complaint) == bool(self.complaint):
            self._changing_since = None
            return
        if self._changing_since is None:
            self._changing_since = now_s
        if now_s - self._changing_since >= self._settings.hold:
            self.complaint, self._changing_since = complaint, None

    def _complain(self, value: float) -> str | None:
        above, below, hold = self._settings.above, self._settings.below, self._settings.hold
        margin = self._settings.hysteresis if self.complaint else 0
        if above is not None and value > above - margin:
            beyond = f"above {above:g}"
        elif below is not None and value < below + margin:
            beyond = f"below {below:g}"
        else:
            return None
        lasting = f" for {format_duration(hold)}" if hold else ""
        return f"{self.channel} is {value:g}{self._unit}: {beyond}{self._unit}{lasting}."
