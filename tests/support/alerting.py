"""A simulated rig whose stream daemon sends alerts."""

from unittest.mock import patch

from daq.alerts.daemon import Alerting, build_alerting
from daq.alerts.destinations import Destinations
from daq.alerts.message import DeliveryError
from tests.support.rigs import CLEAR, Run


class AlertingRun(Run):
    """Messages go into `sent`, or with `real_destinations`, to those of its settings."""

    def __init__(
        self,
        folder,
        start="12:00",
        *,
        settings=(),
        simulated=True,
        real_destinations=False,
        **options,
    ):
        settings = [*CLEAR, "alerts.from_simulator=true", *settings]
        super().__init__(folder, start, settings=settings, **options)
        self.sent, self.is_offline, self._simulated = [], False, simulated
        self._real_destinations = real_destinations
        self.computer._daemons["stream"] = self._build

    @property
    def headlines(self):
        return [message.title.partition(": ")[2] for message in self.sent]

    def go(self, end):
        with patch("daq.alerts.alarms.time", self.simulation.time):
            return super().go(end)

    def offline(self, first, last):
        self.at(first, lambda: setattr(self, "is_offline", True))
        return self.at(last, lambda: setattr(self, "is_offline", False))

    def _build(self, service, _board):
        if self._real_destinations:
            return build_alerting(service, None, simulated=self._simulated)
        destinations = Destinations({"list": self._receive})
        return Alerting(service, destinations, None, simulated=self._simulated)

    def _receive(self, message):
        if self.is_offline:
            raise DeliveryError("It cannot be reached.")
        self.sent.append(message)
