"""Checks across tables of the pump, the dump valve and the other outputs."""

from collections.abc import Collection, Iterator
from typing import Any

from daq.config import columns
from daq.config.rig import Rig
from daq.config.water import Pump
from daq.core.errors import Problem, unknown_name

_OWN_OUTPUTS = (
    columns.PUMP, columns.PUMP_SPEED, columns.DUMP_VALVE, columns.IV_RELAY, columns.HEARTBEAT,
    columns.TRACKER_AZIMUTH, columns.TRACKER_TILT, columns.EXPERIMENT_STEP,
)  # fmt: skip
_KEYS_OF_A_STRATEGY = ("flow_l_h", "azimuth")
_OF_THE_DIFFERENTIAL = ("on_delta_k", "off_delta_k")
_OF_THE_SPEED = (
    "pwm_active", "pwm_hz", "start_kick", "min_speed_pct", "flow_response", "gain_pct_per_k",
    "integral_time",
)  # fmt: skip


def add_thermal_defaults(document: dict[str, Any]) -> None:
    """Where no protected collector has cells, the limit is boiling and a hot outlet is no fault."""
    collectors, pump = document.get("collectors"), document.get("pump")
    tables = collectors.values() if isinstance(collectors, dict) else []
    kinds = {
        str(table.get("kind", "pv"))
        for table in tables
        if isinstance(table, dict)
        and (table.get("kind", "pv") != "pv" or table.get("cooled") or table.get("tracked"))
    }
    if kinds != {"thermal"}:
        return
    protection = document.setdefault("protection", {})
    if isinstance(protection, dict) and "off_sun_c" not in protection:
        protection |= {"off_sun_c": 95, "resume_c": protection.get("resume_c", 85)}
    if isinstance(protection, dict):
        protection.setdefault("priority", "tank")
    if isinstance(pump, dict):
        pump.setdefault("max_cell_over_tank_k", 100)
    if isinstance(tracker := document.get("tracker"), dict):
        tracker.setdefault("mode", "sun")  # a trough that moves once an hour is rarely in focus


def check(rig: Rig) -> Iterator[Problem]:
    yield from rig.fluid.problems()
    yield from rig.protection.problems()
    if rig.pump and columns.loop_collector(rig) is None:
        yield Problem(("pump",), 'cools nothing; set kind = "pvt" or "thermal" on a collector')
    if rig.pump:
        yield from rig.pump.problems(rig.protection, columns.loop_roles(rig))
    if rig.dump_valve:
        yield from _dump_valve(rig)
    for name in rig.outputs:
        yield from _output(rig, name)


def _dump_valve(rig: Rig) -> Iterator[Problem]:
    key = ("dump_valve",)
    if not rig.switched_pump:
        yield Problem(key, "needs a [pump] table with a pin, which sets the tank's limit")
    elif rig.switched_pump.supply == "mains":
        yield Problem(key, 'has no tank to cool while pump.supply is "mains"; remove it')
    elif not rig.sensor_for("tank_temp"):
        yield Problem(key, 'needs a channel with role = "tank_temp"; add one')


def _output(rig: Rig, name: str) -> Iterator[Problem]:
    key, output = ("outputs", name), rig.outputs[name]
    derived = columns.derived_channels(rig)
    yield from output.problems(key, rig.collectors)
    if name in (*_OWN_OUTPUTS, *_KEYS_OF_A_STRATEGY) or name in derived:
        yield Problem(key, "sunrig uses this name itself; choose another")
    if output.channel is not None:
        known, text = [*rig.channels, *derived], f"no channel {output.channel!r}"
        yield from unknown_name((*key, "channel"), output.channel, known, text)
    elif output.on_above is not None and not columns.threshold_channel(rig, name):
        yield Problem((*key, "on_above"), 'has no reading to compare with; add channel = "NAME"')


def warnings(rig: Rig, pump_keys: Collection[str]) -> Iterator[Problem]:
    """`pump_keys` are those that the user has written under [pump]."""
    for name, output in rig.outputs.items():
        if output.channel is not None and output.on_above is None:
            yield Problem(("outputs", name, "channel"), "has no effect without on_above; add that")
        elif not (output.has_rule or output.safe == "on" or rig.control.strategy):
            fix = 'add on_above, or on_for and every, or safe = "on" to keep it on'
            yield Problem(("outputs", name), f"only a strategy could switch it on; {fix}")
    if rig.pump:
        for name in pump_keys:
            if cause := _why_unused(rig, rig.pump, name):
                yield Problem(("pump", name), f"has no effect {cause}; remove it")
    if pump := rig.switched_pump:
        yield from _surprises(rig, pump, pump_keys)


def _why_unused(rig: Rig, pump: Pump, name: str) -> str | None:
    in_mode = f'in mode = "{pump.mode}"'
    if not pump.pin:
        return None if name in ("mode", "supply") else "on a pump that has no pin"
    if name in _OF_THE_DIFFERENTIAL and pump.mode != "differential":
        return in_mode
    if name in ("flow_l_h", "outlet_c", "cell_c") and pump.mode == "thermostat":
        return f"{in_mode}, which runs at full speed"
    # With a tracker or a speed input, it also says when to defocus or to run at full speed.
    runs_anyway = pump.mode in ("always", "daylight")
    if name == "hot_cell_c" and runs_anyway and not (rig.motors or pump.pwm_pin):
        return in_mode
    if name in _OF_THE_SPEED and not pump.pwm_pin:
        return "without pwm_pin"
    if name == "tank_max_c" and pump.supply == "mains":
        return 'with supply = "mains"'
    return None


def _surprises(rig: Rig, pump: Pump, keys: Collection[str]) -> Iterator[Problem]:
    loop = columns.loop_collector(rig)
    if "hot_cell_c" in keys and not {"mode", *_OF_THE_DIFFERENTIAL} & set(keys):
        cause = f"the pump also starts {pump.on_delta_k:g} K above the {pump.supply}"
        fix = 'add mode = "thermostat" to start it only here, or mode = "differential"'
        yield Problem(("pump", "hot_cell_c"), f"{cause}; {fix}")
    if pump.supply == "tank" and not (
        rig.sensor_for("tank_temp") or rig.sensor_for("water_in", loop)
    ):
        text = 'nothing limits the tank\'s temperature; add a "tank_temp" or "water_in" channel'
        yield Problem(("pump",), text)
    flow = rig.channel_for("flow", loop)
    if flow and rig.channels[flow].is_stated and pump.pwm_pin:
        text = "is true at one speed only, so the heat may be wrong; fit a flow meter"
        yield Problem(("channels", flow, "constant"), text)
