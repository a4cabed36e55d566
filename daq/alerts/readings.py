"""Live readings over MQTT. They are not queued: the store and InfluxDB keep the past."""

import math
from datetime import datetime

import msgspec

from daq.alerts.failure import DeliveryError
from daq.alerts.home_assistant import discovery
from daq.alerts.mqtt import Broker, Link, level
from daq.alerts.watch import Sight, Watch
from daq.config.columns import columns
from daq.service.service import Service

_REST_S = 1


class Readings:
    def __init__(self, service: Service, watch: Watch, broker: Broker) -> None:
        self._rig = service.rig
        self._clock = service.clock
        self._watch = watch
        self._broker = broker
        self._units = columns(service.rig)
        self._link: Link | None = None
        self._retained: dict[str, bytes] = {}
        self._due_at = -math.inf

    def publish(self) -> float:
        """Returns how long to rest. Raises DeliveryError."""
        try:
            self._publish(self._link or self._connect())
        except DeliveryError:
            if self._link:
                self._link.abandon()
            self._link = None
            raise
        return _REST_S

    def _connect(self) -> Link:
        broker = self._broker
        self._link = broker.connect(will={f"{broker.root}/status": b"offline"})
        self._retained, self._due_at = {}, -math.inf
        if broker.settings.discovery:
            self._link.publish(discovery(self._rig, broker), retain=True)
        return self._link

    def _publish(self, link: Link) -> None:
        link.keep_alive()
        root, sight = self._broker.root, self._watch.sight
        state = {
            f"{root}/status": b"online" if sight else b"offline",
            f"{root}/alarms": msgspec.json.encode({"alarms": self._watch.standing}),
        }
        if state != self._retained:
            link.publish(state, retain=True)
            self._retained = state
        if sight and self._clock.monotonic() >= self._due_at:
            self._due_at = self._clock.monotonic() + self._broker.settings.interval - _REST_S / 2
            link.publish(self._payloads(sight))

    def _payloads(self, sight: Sight) -> dict[str, bytes]:
        time = datetime.fromtimestamp(sight.utc, self._rig.site.zone).isoformat(timespec="seconds")
        return {
            f"{self._broker.root}/readings/{level(name)}": msgspec.json.encode(
                {"value": reading.good, "unit": unit, "flag": reading.flag, "time": time}
            )
            for name, unit in self._units.items()
            if (reading := sight.readings.get(name))
        }
