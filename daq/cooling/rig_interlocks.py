"""The interlocks of the acquisition daemon, and what each waits for."""

from typing import NamedTuple

from daq.config.columns import loop_roles
from daq.config.rig import Rig
from daq.scan.stated_flow import stated_flows
from daq.service.interlocks import Interlock, Interlocks


class RigInterlocks(NamedTuple):
    wind: Interlock
    wind_unknown: Interlock
    overheat: Interlock
    safety_input: Interlock
    no_flow: Interlock
    no_cooling: Interlock
    stated_flow: Interlock
    pump_stuck_on: Interlock
    tank_limit: Interlock
    dump_valve: Interlock


def add_interlocks(rig: Rig, listed: Interlocks) -> RigInterlocks:
    """`sunrig status` lists only those that can trip on this rig."""

    def add(name: str, waits_for: str, can_trip: object, *, is_lasting: bool = False) -> Interlock:
        if can_trip:
            return listed.add(name, waits_for, is_lasting=is_lasting)
        return Interlock(name, waits_for)

    has_wind = rig.channel_for("wind_speed") and (rig.motors or rig.protection.stow_wind_m_s)
    pump = rig.switched_pump
    has_meter = pump and "flow" in loop_roles(rig)
    return RigInterlocks(
        add("wind", "the wind to drop", has_wind, is_lasting=True),
        add("wind-unknown", "a good reading of the wind", has_wind, is_lasting=True),
        add("overheat", "the collector to cool to protection.resume_c", rig.protected),
        add("safety-input", "a good reading", rig.protected),
        add("no-flow", "the flow to return", has_meter),
        add("no-cooling", "the collector to cool", pump),
        add("stated-flow", "the outlet to cool", stated_flows(rig)),
        add("pump-stuck-on", "the flow to stop", has_meter),
        add("tank-limit", "the tank or the collector to cool", pump and rig.has_tank),
        add("dump-valve", "the tank to cool", rig.dump_valve),
    )
