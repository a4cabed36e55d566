"""Publishes live readings over MQTT. They are not queued, since the store keeps the history.

Home Assistant finds them by MQTT discovery. Users' names stay out of templates, which it executes.
"""

import math
from datetime import datetime
from typing import Any

import msgspec

from daq.alerts.evaluator import AlertEvaluator, LatestReadings
from daq.alerts.message import DeliveryError
from daq.alerts.mqtt import Broker, BrokerConnection, topic_level
from daq.config.columns import DUMP_VALVE, PUMP, columns
from daq.config.rig import Rig
from daq.hardware.clock import Clock

_PERIOD_S = 1
_DEVICE_CLASSES = {
    "W/m²": "irradiance",
    "°C": "temperature",
    "V": "voltage",
    "A": "current",
    "W": "power",
}
_RELAY: dict[str, Any] = {"value_template": "{{ 'ON' if value_json.value else 'OFF' }}"}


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
            self._connection.publish(_discovery(self._rig, broker), retain=True)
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


def _discovery(rig: Rig, broker: Broker) -> dict[str, bytes]:
    """Return the payloads by topic: a device with an entity per column, and one for alarms."""
    node = topic_level(broker.root)
    name = f"{rig.name} (simulated)" if broker.simulated else rig.name
    device = {"identifiers": [node], "name": name, "model": "sunrig"}
    # No channel's name begins with an underscore, so this one cannot clash.
    entities = {("binary_sensor", "_alarm"): _alarm(broker)}
    for column, unit in columns(rig).items():
        is_relay = column in (PUMP, DUMP_VALVE) and column not in rig.channels
        component, details = ("binary_sensor", _RELAY) if is_relay else ("sensor", _sensor(unit))
        entities[component, topic_level(column)] = details | {
            "name": column,
            "state_topic": f"{broker.root}/readings/{topic_level(column)}",
            "availability_topic": f"{broker.root}/status",
            "expire_after": max(60, round(3 * broker.settings.interval)),
        }
    return {
        f"homeassistant/{component}/{node}/{entity}/config": msgspec.json.encode(
            details | {"unique_id": f"{node}_{entity}", "device": device}
        )
        for (component, entity), details in entities.items()
    }


def _sensor(unit: str) -> dict[str, Any]:
    # A flagged reading's null is rendered as None, which Home Assistant shows as unknown.
    details = {
        "value_template": "{{ value_json.value }}",
        "unit_of_measurement": unit,
        "device_class": _DEVICE_CLASSES.get(unit),
        "state_class": None if unit == "°" else "measurement",  # angles have no arithmetic mean
    }
    return {key: value for key, value in details.items() if value}


def _alarm(broker: Broker) -> dict[str, Any]:
    return {
        "name": "alarm",
        "device_class": "problem",
        "state_topic": f"{broker.root}/alarms",
        "availability_topic": f"{broker.root}/status",
        "json_attributes_topic": f"{broker.root}/alarms",
        "value_template": "{{ 'ON' if value_json.alarms else 'OFF' }}",
    }
