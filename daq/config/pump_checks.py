"""Problems in the water loop."""

from collections.abc import Iterator

from daq.config.columns import loop_collector
from daq.config.control import Pump
from daq.config.rig import Rig
from daq.core.problems import Problem

_SET_POINTS = ("flow_l_h", "outlet_c", "cell_c")


def check(rig: Rig) -> Iterator[Problem]:
    pump, protection = rig.pump, rig.protection
    if (rig.fluid.kind == "water") != (rig.fluid.glycol_pct == 0):
        yield Problem(("fluid",), "give both a kind of glycol and its glycol_pct, or neither")
    if protection.resume_c >= protection.off_sun_c:
        yield Problem(("protection", "resume_c"), "must be below protection.off_sun_c")
    if pump is None:
        if rig.dump_valve:
            yield Problem(("dump_valve",), "needs a [pump] table, which sets the tank's limit")
        return
    if not any(collector.cooled for collector in rig.collectors.values()):
        yield Problem(("pump",), "cools nothing; set cooled = true on a collector")
    if pump.off_delta_k >= pump.on_delta_k:
        yield Problem(("pump", "off_delta_k"), "must be below pump.on_delta_k")
    if pump.hot_cell_c >= protection.off_sun_c:
        yield Problem(("pump", "hot_cell_c"), "must be below protection.off_sun_c")
    if pump.supply == "tank" and not rig.channel_for("tank_temp"):
        yield Problem(
            ("pump",), 'the tank\'s limit needs a channel with role = "tank_temp"; add one'
        )
    if pump.supply == "mains" and rig.dump_valve:
        yield Problem(
            ("dump_valve",), 'has no tank to cool while pump.supply is "mains"; remove it'
        )
    yield from _set_points(rig, pump)


def flow_problem(rig: Rig, flow_l_h: float) -> str | None:
    """Why the rig cannot hold this flow, if it is known that it cannot."""
    if not (rig.pump and rig.pump.pwm_pin):
        return f"needs a pump whose speed can be set; give {rig.name} a pump.pwm_pin"
    if not rig.channel_for("flow", loop_collector(rig)):
        return 'needs a channel with role = "flow"; add one to the rig'
    if flow_l_h <= rig.pump.min_flow_l_h:
        least = f"pump.min_flow_l_h ({rig.pump.min_flow_l_h:g})"
        return f"must be above {least}, or it counts as no flow; change either"
    return None


def _set_points(rig: Rig, pump: Pump) -> Iterator[Problem]:
    given = [name for name in _SET_POINTS if getattr(pump, name) is not None]
    for name in given[1:]:
        yield Problem(("pump", name), f"the pump already holds {given[0]}; remove one of them")
    if pump.flow_l_h and (text := flow_problem(rig, pump.flow_l_h)):
        yield Problem(("pump", "flow_l_h"), text)
    for name, celsius in ("outlet_c", pump.outlet_c), ("cell_c", pump.cell_c):
        if celsius is not None and not pump.pwm_pin:
            yield Problem(("pump", name), "needs a pump whose speed can be set; add pump.pwm_pin")
        if celsius is not None and celsius >= pump.hot_cell_c:
            hot = f"pump.hot_cell_c ({pump.hot_cell_c:g})"
            yield Problem(("pump", name), f"must be below {hot}, where the pump runs flat out")
    if pump.outlet_c is not None and not rig.channel_for("water_out", loop_collector(rig)):
        yield Problem(("pump", "outlet_c"), 'needs a channel with role = "water_out"; add one')
