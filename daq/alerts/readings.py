"""Publishes live readings over MQTT. They are not queued, since the store keeps the history."""

import math
from datetime import datetime

import msgspec

from daq.alerts.errors import DeliveryError
from daq.alerts.evaluator import AlertEvaluator, LatestReadings
from daq.alerts.home_assistant import discovery
from daq.alerts.mqtt import Broker, BrokerConnection, topic_level
from daq.config.columns import columns
from daq.config.rig import Rig
from daq.hardware.clock import Clock

_PERIOD_S = 1


class ReadingsPublisher:
    def __init__(self, rig: Rig, clock: Clock, evaluator: AlertEvaluator, broker: Broker) -> None:
        self._rig = rig
        self._clock = clock
        self._evaluator = evaluator
        self._broker = broker
        self._units = columns(rig)
        self._connection: BrokerConnection | None = None
        self._retained: dict[str, bytes] = {}
        self._due_at = -math.inf

    def publish(self) -> float:
        """Publish what is due, and return the seconds to wait. Raises DeliveryError."""
        try:
            self._publish(self._connection or self._connect())
        except DeliveryError:
            if self._connection:
                self._connection.abandon()
            self._connection = None
            raise
        return _PERIOD_S

    def _connect(self) -> BrokerConnection:
        broker = self._broker
        self._connection = broker.connect(will={f"{broker.root}/status": b"offline"})
        self._retained, self._due_at = {}, -math.inf
        if broker.settings.discovery:
            self._connection.publish(discovery(self._rig, broker), retain=True)
        return self._connection

    def _publish(self, connection: BrokerConnection) -> None:
        connection.keep_alive()
        root, latest = self._broker.root, self._evaluator.latest
        state = {
            f"{root}/status": b"online" if latest else b"offline",
            f"{root}/alarms": msgspec.json.encode({"alarms": self._evaluator.active_alarms}),
        }
        if state != self._retained:
            connection.publish(state, retain=True)
            self._retained = state
        if latest and self._clock.monotonic() >= self._due_at:
            self._due_at = self._clock.monotonic() + self._broker.settings.interval - _PERIOD_S / 2
            connection.publish(self._payloads(latest))

    def _payloads(self, latest: LatestReadings) -> dict[str, bytes]:
        time = datetime.fromtimestamp(latest.utc, self._rig.site.zone).isoformat(timespec="seconds")
        return {
            f"{self._broker.root}/readings/{topic_level(name)}": msgspec.json.encode(
                {"value": reading.good, "unit": unit, "flag": reading.flag, "time": time}
            )
            for name, unit in self._units.items()
            if (reading := latest.readings.get(name))
        }
