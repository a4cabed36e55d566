"""Problems in the water loop."""

from collections.abc import Iterator

from daq.config.parse import Problem
from daq.config.rig import Rig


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
