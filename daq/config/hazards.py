"""The harms that a rig cannot protect itself from, in their order, and what to fit against each."""

from collections.abc import Iterator

from daq.config.rig import Rig
from daq.core.channel import RoleName
from daq.core.errors import Problem

_SHOW_A_FALLEN_PROBE: tuple[RoleName, ...] = ("temp_air", "temp_glass")


def hazards(rig: Rig) -> Iterator[Problem]:
    protection, pump = rig.protection, rig.switched_pump
    if rig.motors and not protection.enabled:
        text = "is false, so the tracker will neither stow nor defocus; remove this key"
        yield Problem(("protection", "enabled"), text)
    elif rig.motors and protection.stow_wind_m_s is None:
        fit = "" if rig.sensor_for("wind_speed") else "fit an anemometer, and "
        yield Problem(("tracker",), f"cannot stow in a gale; {fit}set protection.stow_wind_m_s")
    for name in rig.collectors:
        if not rig.can_defocus(name):
            for text in _of_fixed_collector(rig, name):
                yield Problem(("collectors", name), text)
    if pump and not pump.frost_protection and not rig.fluid.glycol_pct:
        text = "is false, so frost can burst the collector; use glycol, and give it under [fluid]"
        yield Problem(("pump", "frost_protection"), text)


def _of_fixed_collector(rig: Rig, name: str) -> Iterator[str]:
    collector, pump = rig.collectors[name], rig.switched_pump
    can_fill_tank = collector.cooled and rig.has_tank and not rig.dump_valve
    if not collector.has_cells:
        if can_fill_tank:
            fit = "a [dump_valve]" if pump else "a switched [pump] and a [dump_valve]"
            yield f"may boil once the tank is hot; fit {fit}, or build the loop to bear steam"
        return
    if not collector.concentrates:
        return
    cause = "concentrates and cannot leave the sun, so"
    if not collector.cooled:
        yield f"{cause} nothing can cool it; fit water cooling or a tracker with a motor"
    if can_fill_tank:
        harm = "cells" if rig.protection.priority == "tank" else "tank and then the cells"
        fit = 'fit a [dump_valve] or a tracker with a motor, or use supply = "mains"'
        yield f"{cause} a full tank will overheat the {harm}; {fit}"
    if collector.cooled and pump and not any(rig.sensor_for(r, name) for r in _SHOW_A_FALLEN_PROBE):
        yield f"{cause} a back probe that falls off would overheat it; fit a probe in the air"
    if collector.cooled and pump and pump.safe == "off" and not rig.protection.heartbeat_pin:
        fit = 'set pump.safe = "on", or fit a heartbeat relay'
        yield f"{cause} it will overheat whenever sunrig is stopped; {fit}"
