"""The rig as the page needs to know it: what each column is for, and which parts there are."""

from typing import Any

from daq.config.columns import columns, derived_channels
from daq.config.rig import Rig
from sunrig.workspace.daemons import daemons_of

_NO_PURPOSE: dict[str, str | None] = {"role": None, "collector": None}


def describe(rig: Rig, stored_units: dict[str, str] | None) -> dict[str, Any]:
    return {
        "name": rig.name,
        "timezone": rig.site.timezone,
        "scan_interval_s": rig.scan.interval,
        "warn_free_mb": rig.store.warn_free_mb,
        "daemons": daemons_of(rig),
        "channels": [
            {"name": name, "unit": unit, **_purpose(rig, name)}
            for name, unit in (stored_units or columns(rig)).items()
        ],
        "collectors": [
            {"name": name, "cooled": collector.cooled, "reference": collector.reference}
            for name, collector in rig.collectors.items()
        ],
        "tracker": rig.tracker
        and {"mode": rig.tracker.mode, "mount": rig.tracker.mount, "motors": len(rig.motors)},
        "pump": rig.pump and {"supply": rig.pump.supply},
    }


def _purpose(rig: Rig, name: str) -> dict[str, str | None]:
    if derived := derived_channels(rig).get(name):
        return {"role": derived.quantity, "collector": derived.collector}
    channel = rig.channels.get(name)
    return {"role": channel.role, "collector": channel.collector} if channel else _NO_PURPOSE
