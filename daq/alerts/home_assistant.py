"""Home Assistant's MQTT discovery. Users' names stay out of templates, which it executes."""

from typing import Any

import msgspec

from daq.alerts.mqtt import Broker, topic_level
from daq.config.columns import DUMP_VALVE, PUMP, columns
from daq.config.rig import Rig

_DEVICE_CLASSES = {
    "W/m²": "irradiance",
    "°C": "temperature",
    "V": "voltage",
    "A": "current",
    "W": "power",
}
_RELAY: dict[str, Any] = {"value_template": "{{ 'ON' if value_json.value else 'OFF' }}"}


def discovery(rig: Rig, broker: Broker) -> dict[str, bytes]:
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
