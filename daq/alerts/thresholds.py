"""The [alerts.thresholds] of the rig file, each of which raises an ordinary alarm."""

from daq.config.alerts import Threshold
from daq.core.quantities import format_duration


class ThresholdAlarm:
    """Trips, or clears, once every good reading has called for it throughout the `hold` time."""

    def __init__(self, name: str, settings: Threshold, unit: str) -> None:
        self.alarm_name = f"threshold-{name}"
        self.channel = settings.channel
        self.alarm_text: str | None = None  # None unless it is tripped
        self._settings = settings
        self._unit = f" {unit}" if unit else ""
        self._changing_since: float | None = None

    def update(self, value: float | None, now_s: float) -> None:
        """Take the next reading. A missing value changes nothing."""
        if value is None:
            return
        alarm_text = self._describe_violation(value)
        if bool(alarm_text) == bool(self.alarm_text):
            self._changing_since = None
            return
        if self._changing_since is None:
            self._changing_since = now_s
        if now_s - self._changing_since >= self._settings.hold:
            self.alarm_text, self._changing_since = alarm_text, None

    def _describe_violation(self, value: float) -> str | None:
        above, below, hold = self._settings.above, self._settings.below, self._settings.hold
        margin = self._settings.hysteresis if self.alarm_text else 0
        if above is not None and value > above - margin:
            beyond = f"above {above:g}"
        elif below is not None and value < below + margin:
            beyond = f"below {below:g}"
        else:
            return None
        lasting = f" for {format_duration(hold)}" if hold else ""
        return f"{self.channel} is {value:g}{self._unit}: {beyond}{self._unit}{lasting}."
